#!/usr/bin/env bash
# Prepares the three real corpora from Debian 12 packages, without installing them.
#
#   datasets/prepare.sh FOLDER [linux] [gcide] [genomes]
#
#   linux.tar   1.37 GB  the Linux 6.1 sources, with all 256 byte values
#   gcide.txt     40 MB  the GNU Collaborative International Dictionary of English
#   genomes.fa    63 MB  bacterial genomes and contigs of four species
#
# A corpus that is already there is kept. Debian updates linux-source-6.1, so its size drifts.
set -euo pipefail

fail() { echo "error: $*" >&2; exit 2; }

[ $# -ge 1 ] || fail "usage: $0 FOLDER [linux] [gcide] [genomes]"
mkdir -p "$1" && cd "$1" || fail "cannot use the folder $1"
shift
[ $# -ge 1 ] || set -- linux gcide genomes

linux() { xz --decompress --stdout usr/src/linux-source-6.1.tar.xz; }
gcide() { gzip --decompress <usr/share/dictd/gcide.dict.dz; }
genomes() {
    # awk supplies the last newline where a file lacks it.
    find usr/share/doc/ragout/examples -name '*.fasta.gz' | LC_ALL=C sort |
        while read -r file; do gzip --decompress <"$file" | awk 1; done
}

work=$(mktemp -d "$PWD/unpacking.XXXXXX")
trap 'rm -rf "$work"' EXIT

for corpus in "$@"; do
    case $corpus in
    linux) package=linux-source-6.1 file=linux.tar ;;
    gcide) package=dict-gcide file=gcide.txt ;;
    genomes) package=ragout-examples file=genomes.fa ;;
    *) fail "no corpus is called $corpus; choose from linux, gcide and genomes" ;;
    esac
    if [ ! -e "$file" ]; then
        (
            cd "$work"
            apt-get download "$package" >&2 ||
                fail "cannot download $package; it needs Debian 12's package lists (apt-get update)"
            dpkg-deb --extract "$package"_*.deb .
            "$corpus" >"$file"
        )
        mv "$work/$file" .
    fi
    echo "$PWD/$file: $(wc -c <"$file") bytes"
done
