#!/bin/sh
# A folder of src includes only itself and folders that come later in this list.
set -eu

below="cli io models conic lmi bundle interior descent sets cones linalg base"
above=""
status=0
for folder in $below; do
  for higher in $above; do
    if [ -d "src/$folder" ] && grep -rn "#include \"$higher/" "src/$folder"; then
      echo "src/$folder may not include src/$higher" >&2
      status=1
    fi
  done
  above="$above $folder"
done
exit $status
