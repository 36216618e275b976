# What the scripts here share.

# step NAME: with the time so far, and the processor time of the commands that have ended.
step() {
  local fields
  read -ra fields <"/proc/$$/stat"
  printf -- '-- %s (at %d s, after %d s of processor time)\n' "$1" "$SECONDS" $(((fields[15] + fields[16]) / 100))
}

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
