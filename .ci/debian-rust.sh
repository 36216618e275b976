# Debian's Rust, for what the machine's own may lack. That one is left as it is.

# Unpacks the compiler into the folder $1, with the packages that follow.
unpack_rust() (
  local apt=(-qq -o APT::Architectures::=amd64 -o APT::Architectures::=arm64 -o APT::Sandbox::User=root
    -o "Dir::State::Lists=$1.part/lists" -o "Dir::Cache=$1.part")
  rm -rf "$1.part"
  mkdir -p "$1.part/lists/partial"
  cd "$1.part"
  apt-get "${apt[@]}" update
  # The names of these libraries change with the compiler's version.
  needed() { apt-cache "${apt[@]}" depends "$1" | awk -v name="$2" '$1 == "Depends:" && $2 ~ name { print $2; exit }'; }
  local std llvm
  std=$(needed libstd-rust-web-dev '^libstd-rust-web-[0-9]')
  llvm=$(needed "$std" '^libllvm')
  apt-get "${apt[@]}" download rustc-web libstd-rust-web-dev "$std" "$llvm" libz3-4 "${@:2}"
  for package in *.deb; do dpkg -x "$package" tree; done
  mv tree "$1"
  rm -r "$1.part"
)

# Has Cargo use it. $1 names its folder, and the rest are packages.
use_debian_rust() {
  rust=${XDG_CACHE_HOME:-$HOME/.cache}/brickyard/$1
  [ -d "$rust" ] || unpack_rust "$rust" "${@:2}"
  export RUSTC=$rust/usr/bin/rustc LD_LIBRARY_PATH=$rust/usr/lib/x86_64-linux-gnu:$rust/usr/lib
}
