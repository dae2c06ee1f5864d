#!/usr/bin/env bash
# Usage: base-image.sh FOLDER
# Makes FOLDER/{root,vmlinuz,initrd}: an arm64 Debian from this computer's own package sources.
# The packages are unpacked but not configured, so that no arm64 program has to run here.
set -euo pipefail

PACKAGES=(
    base-files base-passwd bash busybox-static coreutils dash diffutils findutils grep gzip init-system-helpers
    iproute2 kmod libc-bin libstdc++6 linux-image-arm64 mount python3 python3-venv sed systemd tar udev util-linux
)
BOOT_MODULES=(virtio_mmio virtio_blk crc32c_generic ext4)

base=$1
root=$base/root

unpack() {
    local file sources=()
    for file in /etc/apt/sources.list /etc/apt/sources.list.d/*.{list,sources}; do
        [[ -s $file ]] && sources+=("$file")
    done
    # shellcheck disable=SC2016 # The hook expands it.
    mmdebstrap --variant=extract --architectures=arm64 --skip=check/qemu --include="${PACKAGES[*]}" \
        --aptopt="Acquire::Retries \"3\"; $(apt-config dump | sed -n '/^Acquire::https\?::/p')" \
        --setup-hook='for d in bin lib sbin; do mkdir -p "$1/usr/$d" && ln -s "usr/$d" "$1/$d"; done' \
        "$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)" "$root" "${sources[@]}"
    rm -rf "$root"/etc/apt "$root"/var/{cache,lib}/apt "$root"/usr/share/{doc,locale,man}
}

configure() {
    cp "$root/usr/share/base-passwd/passwd.master" "$root/etc/passwd"
    cp "$root/usr/share/base-passwd/group.master" "$root/etc/group"
    echo rehearsal >"$root/etc/hostname"
    tr -d - </proc/sys/kernel/random/uuid >"$root/etc/machine-id"
    depmod --basedir "$root" "$kernel"
    python3 -m compileall -q -s "$root" -p / "$root"/usr/lib/python3.*
    cp "$root/boot/vmlinuz-$kernel" "$base/vmlinuz"
}

make_initrd() {
    local module folder=$base/initrd.d
    mkdir -p "$folder"/{dev,root}
    cp "$root/bin/busybox" "$folder"
    {
        echo '#!/busybox sh'
        modprobe --dirname "$root" --set-version "$kernel" --show-depends --all "${BOOT_MODULES[@]}" |
            awk '$1 == "insmod" && !seen[$2]++ { print $2 }' | while read -r module; do
            cp "$module" "$folder"
            echo "/busybox insmod /${module##*/}"
        done
        echo '/busybox mount -t devtmpfs dev /dev && /busybox mount -t ext4 /dev/vda /root'
        echo 'exec /busybox switch_root /root /lib/systemd/systemd'
    } >"$folder/init"
    chmod +x "$folder/init"
    (cd "$folder" && find . | cpio --create --format newc --quiet) >"$base/initrd.new"
    mv "$base/initrd.new" "$base/initrd"
}

mkdir -p "$base"
rm -rf "$root" "$base"/initrd*
unpack
kernel=$(basename "$root"/lib/modules/*)
configure
make_initrd
