# What the scripts here share.

# step NAME: with the time so far, and the processor time of the commands that have ended.
step() {
  local fields
  read -ra fields <"/proc/$$/stat"
  printf -- '-- %s (at %d s, after %d s of processor time)\n' "$1" "$SECONDS" $(((fields[15] + fields[16]) / 100))
}

# install_packages NAME...: unless they are there. Scripts that run side by side take turns.
install_packages() (
  exec 9>"${TMPDIR:-/tmp}/brickyard-packages.lock"
  flock 9
  if [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2>&1 | sort -u)" != installed ]; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
  fi
)

# expect TEXT COMMAND...: the command succeeds and prints exactly that.
expect() {
  local printed
  printed=$("${@:2}") || printed+=" (exit status $?)"
  if [ "$printed" != "$1" ]; then
    printf '%s\n  expected: %s\n   printed: %s\n' "${*:2}" "$1" "$printed" >&2
    exit 1
  fi
}

# For builds that run next to nothing, and so need not be optimised as the tests' are.
unoptimised=(--config=profile.dev.package.brickyard-{core,scheme}.opt-level=0)
