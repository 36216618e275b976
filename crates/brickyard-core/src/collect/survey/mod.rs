//! Looking at what is alive without changing it: a census, a numbering of the graph, a path.
//!
//! They are wanted when the heap is large and memory is short, so none keeps a word for each object.
//! What has been visited is noted in the pause's mark bits, which are otherwise clear.

mod by_address;
mod graph;
mod numbered;
mod path;
mod reach;
mod varints;
mod visited;

pub use graph::Graph;
pub use numbered::{Node, NumberedEdge, NumberedGraph};
pub use path::{Step, shortest_path};
pub use reach::{LayoutCount, Reached};
pub use varints::{VarintReader, Varints};
