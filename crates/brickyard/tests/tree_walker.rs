//! The `tree_walker` example's interpreter, in the hardest settings.

#[path = "../examples/tree_walker/eval.rs"]
mod eval;
#[path = "../examples/tree_walker/natives.rs"]
mod natives;
#[path = "../examples/tree_walker/syntax.rs"]
mod syntax;
#[path = "../examples/tree_walker/value.rs"]
mod value;

use brickyard::{Collector, Scope};

use value::{Env, Error};

const PROGRAM: &str = include_str!("../examples/tree_walker/program.lisp");

/// What `source` gives on each of two threads.
fn run(gc: &Collector, source: &str, rounds: f64) -> [String; 2] {
    let mut names = syntax::Names::default();
    let program = syntax::parse(source, &mut names).unwrap();
    let globals =
        gc.attach().enter(|cx| cx.root(natives::globals(cx, &mut names, rounds).unwrap()));
    let evaluate = |s: &mut Scope| {
        let env = s.allocate(|s, cx| Ok(s.hold(Env::new(cx, Some(globals.get(cx)))?))).unwrap();
        match eval::eval(s, &env, program) {
            Ok(value) => value.get(s).to_string(),
            Err(Error::Thrown(value)) => format!("thrown: {}", value.get(s)),
            Err(Error::Fault(fault)) => fault.to_owned(),
        }
    };
    std::thread::scope(|threads| {
        [(); 2].map(|()| threads.spawn(|| gc.attach().scope(evaluate))).map(|it| it.join().unwrap())
    })
}

#[test]
fn the_program_passes_under_stress_and_the_verifier() {
    let gc = Collector::builder().heap_limit(32 << 20).stress(true).verify(true).build().unwrap();
    // 144 + 255 + 5050 + 511 + 6
    assert_eq!(run(&gc, PROGRAM, 1.0), ["5966-after-1-rounds"; 2]);
    assert!(gc.statistics().pauses().count() > 50);
}

#[test]
fn a_loop_deep_in_a_recursion_makes_many_times_the_limit_in_cycles() {
    let gc = Collector::builder().heap_limit(4 << 20).build().unwrap();
    let source = "(let dive (fn (n) (if (< 0 n) (list (dive (- n 1))) (do
        (while (< n rounds) (let it (object)) (put it self it) (set n (+ n 1))) (throw n)))))
        (dive 20)";
    assert_eq!(run(&gc, source, 60_000.0), ["thrown: 60000"; 2]);
    assert!(gc.statistics().allocated_bytes() > 24 << 20);
}

#[test]
fn a_program_that_fills_the_heap_gets_an_error() {
    let gc = Collector::builder().heap_limit(4 << 20).build().unwrap();
    assert_eq!(run(&gc, "(let all nil) (while 1 (set all (list all)))", 0.0), ["out of memory"; 2]);
}
