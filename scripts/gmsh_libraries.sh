#!/usr/bin/env bash
# The Gmsh wheel needs libraries from the system. As root, install them; otherwise say how.
set -euo pipefail
python=$1
packages=(libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1)

problem=$("$python" -c 'import gmsh' 2>&1) && exit 0
if [[ $problem == *ModuleNotFoundError* ]]; then
  echo "There is no Gmsh wheel for this platform. Use conda: see docs/start/install.md." >&2
  exit 1
fi
if [[ $(id -u) == 0 ]] && command -v apt-get >/dev/null; then
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}" >/dev/null
  exec "$python" -c 'import gmsh'
fi
echo "Gmsh cannot load: ${problem##*$'\n'}" >&2
echo "On Debian or Ubuntu, run: sudo apt-get install ${packages[*]}" >&2
exit 1
