#!/bin/sh
# Makes certificates in the current folder. The first call also makes their authority: ca.crt and ca.key.
#   certificate.sh broker HOST...   broker.crt and broker.key, for each name or address that clients use
#   certificate.sh client NAME      NAME.crt and NAME.key, for a unit, or for "fleet"
set -eu
umask 077

fail() {
    printf 'certificate.sh: %s\n' "$1" >&2
    exit 2
}

# Arguments: the files' name, the common name, days of validity, then more options for openssl.
issue() {
    stem=$1 subject=$(printf %s "$2" | sed 's/\\/\\\\/g') days=$3
    shift 3
    if [ -e "./$stem.key" ] || [ -e "./$stem.crt" ]; then
        fail "$stem.key or $stem.crt is already there; move both away to make new ones"
    fi
    said=$(openssl req -config /dev/null -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -utf8 \
        -subj "/CN=$subject" -days "$days" -keyout "./$stem.key" -out "./$stem.crt" "$@" 2>&1) || {
        rm -f "./$stem.key" "./$stem.crt"
        fail "openssl failed (version 3 is needed): $said"
    }
    chmod 644 "./$stem.crt"
    printf '%s.crt %s.key\n' "$stem" "$stem"
}

case "${1-}:$#" in
broker:1) fail "name the broker's host" ;;
broker:*)
    shift
    name=broker use=serverAuth hosts=
    for host; do
        case $host in
        *:*) kind=IP ;;
        *[!0-9.]*) kind=DNS ;;
        *) kind=IP ;;
        esac
        hosts="${hosts:+$hosts,}$kind:$host"
    done
    set -- -addext "subjectAltName=$hosts"
    ;;
client:2)
    name=$2 use=clientAuth
    case $name in
    '' | ca | broker | *[/+#]*) fail "a client's name must not be empty, ca or broker, or hold /, + or #" ;;
    esac
    set --
    ;;
*) fail "usage: certificate.sh broker HOST... | certificate.sh client NAME" ;;
esac

[ -e ca.crt ] || issue ca "edge-risk authority" 7300 -addext basicConstraints=critical,CA:TRUE \
    -addext keyUsage=critical,keyCertSign,cRLSign -addext subjectKeyIdentifier=hash
issue "$name" "$name" 3650 -CA ca.crt -CAkey ca.key -addext basicConstraints=critical,CA:FALSE \
    -addext keyUsage=critical,digitalSignature -addext "extendedKeyUsage=$use" \
    -addext authorityKeyIdentifier=keyid "$@"
