//! The word that says which ranks have regions with gaps.

use loom_platform::model::Preemptions::Unbounded;
use loom_platform::model::{explore, race};
use loom_tests::ranked::Ranked;

const RANK: usize = 5;

#[test]
fn what_is_listed_while_its_rank_is_found_empty_can_still_be_found() {
    explore(Unbounded, || {
        let (ranked, mut taken) = (Ranked::new(2), Vec::new());
        // The rank's bit stays set.
        ranked.push(0, RANK, 'A');
        assert_eq!(ranked.pop(0, RANK), Some('A'));
        race([&mut || taken.extend(ranked.pop(0, RANK)), &mut || {
            ranked.push(0, RANK, 'B');
            ranked.push(1, RANK, 'C');
        }]);
        while ranked.ranks() != 0 {
            taken.extend(ranked.pop(0, RANK));
        }
        taken.sort_unstable();
        assert_eq!(taken, ['B', 'C'], "something is listed under a clear bit");
    });
}
