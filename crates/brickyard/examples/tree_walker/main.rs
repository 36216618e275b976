//! A recursive interpreter: `tree_walker [ROUNDS [THREADS]]`. With `inf` rounds it never ends.

#![forbid(unsafe_code)]

mod eval;
mod natives;
mod syntax;
mod value;

use brickyard::{Collector, Root, Scope};

use value::{Env, Error};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let rounds = std::env::args().nth(1).map_or(Ok(3.0), |text| text.parse())?;
    let threads = std::env::args().nth(2).map_or(Ok(2), |text| text.parse())?;
    let mut names = syntax::Names::default();
    let program = syntax::parse(include_str!("program.lisp"), &mut names)?;
    let gc = Collector::builder().heap_limit(32 << 20).from_env().build()?;
    let globals =
        gc.attach().enter_retrying(|cx| Ok(cx.root(natives::globals(cx, &mut names, rounds)?)))?;
    std::thread::scope(|scope| {
        let start = |_| scope.spawn(|| gc.attach().scope(|s| run(s, &globals, program)));
        for thread in (0..threads).map(start).collect::<Vec<_>>() {
            println!("{}", thread.join().expect("it does not panic")?);
        }
        Ok(())
    })
}

fn run(
    s: &mut Scope,
    globals: &Root<Env<'static>>,
    program: &'static syntax::Expr,
) -> Result<String, String> {
    let env = s.allocate(|s, cx| Ok(s.hold(Env::new(cx, Some(globals.get(cx)))?)));
    match env.map_err(Error::from).and_then(|env| eval::eval(s, &env, program)) {
        Ok(value) => Ok(value.get(s).to_string()),
        Err(Error::Thrown(value)) => Err(format!("nothing caught {}", value.get(s))),
        Err(Error::Fault(fault)) => Err(fault.to_owned()),
    }
}
