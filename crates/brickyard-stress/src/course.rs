//! The course of a run: rounds of new threads, each followed by a checkpoint.

use brickyard::Collector;
use fastrand::Rng;

use crate::fault::Fault;
use crate::phase::{ERA, Phase};
use crate::plan::Plan;
use crate::run::Run;
use crate::world::World;

pub fn follow(world: &'static World, gc: Collector, plan: Plan) -> Result<(), Fault> {
    let mut run = Run::new(world, gc, plan)?;
    let mut rng = Rng::with_seed(!plan.seed);
    let is_tight = run.is_tight();
    let eras =
        (0..).flat_map(|era| ERA.map(|phase| (phase, era % 3 != 1 && phase != Phase::Growth)));
    for (phase, uses_fixed) in eras.filter(|round| round.0 != Phase::Exhaustion || is_tight) {
        run.round(phase, uses_fixed)?;
        if run.is_done() {
            break;
        }
        // A full collection would mend the fragmentation that thinning is there to cause.
        if phase != Phase::Thinning && rng.u8(..4) == 0 {
            run.check_exactly()?;
        } else {
            run.check_reachable(phase == Phase::Mending)?;
        }
    }
    run.check_reachable(false)?;
    run.check_exactly()?;
    run.end()
}
