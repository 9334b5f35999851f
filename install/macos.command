#!/bin/sh
# Finder opens this file in Terminal. The steps are the same as on Linux.
exec sh "$(dirname "$0")/linux.sh" "$@"
