use brickyard::GcMap;

fn names<'gc>() -> GcMap<'gc, String, f64> {
    GcMap::new()
}

fn main() {}
