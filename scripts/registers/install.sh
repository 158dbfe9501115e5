#!/usr/bin/env bash
# Unpacks AMD's Vulkan driver into .cache/radv, on Debian 12. That release's own version cannot compile without a GPU, so
# this takes the backport. The system's list of sources is left as it is.
set -euo pipefail
cd "$(dirname "$0")/../.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/lists/partial" "$work/parts" .cache
# shellcheck disable=SC2016
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Release: bookworm' | sort -u | sed -n 1p)
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror bookworm-backports main" >"$work/backports.list"

backports() {
  apt-get -qq -o APT::Sandbox::User="$(id -un)" -o Dir::Etc::SourceList="$work/backports.list" \
    -o Dir::Etc::SourceParts="$work/parts" -o Dir::State::Lists="$work/lists" -o Dir::Cache="$work" "$@"
}
backports update
for package in mesa-vulkan-drivers libdrm2 libdrm-amdgpu1; do
  (cd "$work" && backports download "$package/bookworm-backports" && dpkg-deb --extract "${package}"_*.deb radv)
done

# A driver that lacks a library would fail the check, where it should be skipped.
libraries=$work/radv/usr/lib/x86_64-linux-gnu
needed=$(LD_LIBRARY_PATH=$libraries ldd "$libraries/libvulkan_radeon.so")
if grep "not found" <<<"$needed" >&2; then exit 1; fi
mv "$work/radv" .cache/radv
