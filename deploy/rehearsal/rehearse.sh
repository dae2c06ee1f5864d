#!/usr/bin/env bash
# Usage: rehearse.sh FOLDER
# Boots an arm64 Debian without a network, in which guest.py installs the bundle and tries the service.
# The base image is kept in FOLDER for the next run, beside the disk and the console's log.
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin

LIMIT=4h

here=$(dirname "$(realpath "$0")")
work=$(realpath --canonicalize-missing "${1:?give a folder to work in}")
export PYTHON=${PYTHON:-python3}

needs="a Debian computer, root, and: apt install cpio e2fsprogs kmod mmdebstrap qemu-system-arm"
for program in cpio depmod mke2fs mmdebstrap qemu-system-aarch64; do
    command -v "$program" >/dev/null || { echo "$program is missing. The rehearsal needs $needs" >&2 && exit 2; }
done
((EUID == 0)) || { echo "The rehearsal needs $needs" >&2 && exit 2; }

[[ -e $work/base/initrd ]] || "$here/base-image.sh" "$work/base"

root=$work/root
rm -rf "$root" "$work/disk"
cp --archive --link "$work/base/root" "$root"
mkdir "$root/rehearsal"
guest_python=$(readlink "$root/usr/bin/python3")
bundle=$(PYTHON_VERSIONS=${guest_python#python} "$here/../bundle.sh" "$work")
tar --extract --file "$bundle" --directory "$root/rehearsal" --one-top-level=bundle --strip-components 1
"$PYTHON" "$here/props.py" "$root/rehearsal"
cp "$here"/{guest.py,board.py,car.toml,pole.toml} "$root/rehearsal"
cp "$here/rehearsal.service" "$root/etc/systemd/system"
mke2fs -q -t ext4 -d "$root" "$work/disk" 4G
rm -rf "$root"

# With -icount the guest's clock counts instructions, one a nanosecond, so a slow or busy host trips no time-out.
timeout --foreground $LIMIT qemu-system-aarch64 -machine virt -cpu cortex-a72 -m 2G -icount shift=0 \
    -nodefaults -nic none -display none -no-reboot -serial stdio \
    -kernel "$work/base/vmlinuz" -initrd "$work/base/initrd" \
    -append 'console=ttyAMA0 quiet panic=-1 systemd.show_status=no systemd.mask=serial-getty@ttyAMA0.service systemd.wants=rehearsal.service' \
    -drive "file=$work/disk,format=raw,if=none,id=disk,cache=unsafe" -device virtio-blk-device,drive=disk \
    -object can-bus,id=bus -device kvaser_pci,canbus=bus </dev/null | tee "$work/console.log"
grep --quiet '^The rehearsal passed' "$work/console.log"
