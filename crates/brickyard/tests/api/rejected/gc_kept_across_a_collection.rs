use brickyard::Scope;

fn across_a_safepoint(s: &mut Scope) -> u64 {
    let number = s.cx().alloc(1_u64);
    s.safepoint();
    *number
}

fn as_a_borrow(s: &mut Scope) -> u64 {
    let number = s.cx().alloc(1_u64);
    let borrowed: &u64 = &number;
    s.safepoint();
    *borrowed
}

fn as_a_context(s: &mut Scope) {
    let cx = s.cx();
    s.outside(|| cx.alloc(1_u64));
}

fn from_an_earlier_attempt(s: &mut Scope) {
    let mut kept = None;
    _ = s.allocate(|_, cx| cx.try_alloc(1_u64).map(|number| kept = Some(number)));
}

fn main() {}
