//! Where a thread may run, and with what priority.

/// Room for 8,192 cores.
type CoreMask = [u64; 128];

const THIS_THREAD: libc::pid_t = 0;

/// Empty if the system will not say.
fn cores_of(thread: libc::pid_t) -> CoreMask {
    let mut mask: CoreMask = [0; _];
    // SAFETY: the kernel writes at most the size given.
    unsafe { libc::sched_getaffinity(thread, size_of_val(&mask), mask.as_mut_ptr().cast()) };
    mask
}

/// How many cores this thread may run on.
pub fn cpu_affinity_count() -> usize {
    cores_of(THIS_THREAD).iter().map(|word| word.count_ones() as usize).sum::<usize>().max(1)
}

/// What a new thread would inherit from the one that starts it.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Scheduling {
    cores: CoreMask,
    policy: libc::c_int,
    nice: libc::c_int,
}

impl Scheduling {
    fn of(thread: libc::pid_t) -> Self {
        // SAFETY: neither call takes a pointer.
        let (policy, nice) = unsafe {
            (libc::sched_getscheduler(thread), libc::getpriority(libc::PRIO_PROCESS, thread as _))
        };
        Self { cores: cores_of(thread), policy: policy & !libc::SCHED_RESET_ON_FORK, nice }
    }

    /// That of the main thread, which is what `taskset`, `nice` and `chrt` set and show; but with the
    /// caller's cores too, and never a real-time policy, under which our spinning would starve others.
    pub fn of_process() -> Self {
        let mut main = Self::of(std::process::id() as libc::pid_t);
        main.cores.iter_mut().zip(cores_of(THIS_THREAD)).for_each(|(all, own)| *all |= own);
        if ![libc::SCHED_BATCH, libc::SCHED_IDLE].contains(&main.policy) {
            main.policy = libc::SCHED_OTHER;
        }
        main
    }

    pub fn is_this_threads(&self) -> bool {
        *self == Self::of(THIS_THREAD)
    }

    /// Gives it to the calling thread, as far as the system allows: raising a priority takes privilege.
    pub fn adopt(&self) {
        let present = Self::of(THIS_THREAD);
        // SAFETY: zeros are a valid parameter, the kernel reads at most the size given, and only this
        // thread changes.
        unsafe {
            if present.cores != self.cores {
                libc::sched_setaffinity(
                    THIS_THREAD,
                    size_of::<CoreMask>(),
                    self.cores.as_ptr().cast(),
                );
            }
            if present.nice != self.nice {
                libc::setpriority(libc::PRIO_PROCESS, THIS_THREAD as _, self.nice);
            }
            if present.policy != self.policy {
                libc::sched_setscheduler(THIS_THREAD, self.policy, &std::mem::zeroed());
            }
        }
    }
}
