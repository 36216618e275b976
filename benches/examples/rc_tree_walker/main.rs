//! The `tree_walker` example on `Rc<RefCell<_>>`, to compare with: `rc_tree_walker [ROUNDS]`.

#![forbid(unsafe_code)]

mod eval;
mod natives;
#[path = "../../../crates/brickyard/examples/tree_walker/syntax.rs"]
mod syntax;
mod value;

use std::rc::Rc;

use value::{Env, Error};

const PROGRAM: &str = include_str!("../../../crates/brickyard/examples/tree_walker/program.lisp");

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let rounds = std::env::args().nth(1).map_or(Ok(3.0), |text| text.parse())?;
    let mut names = syntax::Names::default();
    let program = syntax::parse(PROGRAM, &mut names)?;
    let globals = natives::globals(&mut names, rounds);
    println!("{}", run(globals, program)?);
    Ok(())
}

fn run(globals: Rc<Env>, program: &'static syntax::Expr) -> Result<String, String> {
    match eval::eval(&Env::new(Some(globals)), program) {
        Ok(value) => Ok(value.to_string()),
        Err(Error::Thrown(value)) => Err(format!("nothing caught {value}")),
        Err(Error::Fault(fault)) => Err(fault.to_owned()),
    }
}
