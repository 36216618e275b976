use brickyard::Scope;

fn share(s: &Scope) {
    std::thread::scope(|threads| _ = threads.spawn(|| _ = s.cx()));
}

fn send(s: &Scope) {
    let local = s.hold(1_u64);
    std::thread::scope(|threads| _ = threads.spawn(|| drop(local)));
}

fn main() {}
