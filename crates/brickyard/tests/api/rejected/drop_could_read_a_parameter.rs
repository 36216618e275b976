use brickyard::Rootable;

#[derive(Rootable)]
struct Reader<T>(T);

impl<T> Drop for Reader<T> {
    fn drop(&mut self) {}
}

fn main() {}
