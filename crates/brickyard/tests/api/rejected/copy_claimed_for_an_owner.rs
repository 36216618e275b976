use brickyard::__private::{Answer, TypeProbe};

struct Owner(Box<u64>);

const BORROWED: Answer<TypeProbe<Owner>> = TypeProbe::<u64>::IS_COPY;
const FORGED: Answer<TypeProbe<Owner>> = Answer(true, std::marker::PhantomData);

fn main() {}
