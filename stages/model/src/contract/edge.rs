//! The typed edges of the graph.

use std::collections::BTreeMap;
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

/// A node's index in its graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub usize);

/// An edge from a node that makes an artifact of the kind `K`.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Edge<K> {
    node: NodeId,
    #[serde(skip)]
    kind: PhantomData<fn() -> K>,
}

impl<K> Edge<K> {
    /// For the graph, when it adds a stage whose output is `K`.
    pub fn from_node(node: NodeId) -> Self {
        Self { node, kind: PhantomData }
    }

    pub fn node(self) -> NodeId {
        self.node
    }
}

// Deriving these two would require `K` to be `Copy`.
impl<K> Clone for Edge<K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for Edge<K> {}

/// One edge for each layer of the campaign, by the layer's name.
pub type ByLayer<K> = BTreeMap<String, Edge<K>>;

/// An edge, or a group of edges.
///
/// A stage's inputs are such a group. Leaving one out does not compile:
///
/// ```compile_fail,E0063
/// # use sitesel_model::{basin::*, candidates::*, contract::*};
/// fn wire(candidates: Edge<CandidateSites>) -> BasinEdges {
///     BasinEdges { candidates }
/// }
/// ```
///
/// Nor does swapping two:
///
/// ```compile_fail,E0308
/// # use sitesel_model::{basin::*, candidates::*, contract::*};
/// fn wire(candidates: Edge<CandidateSites>, basins: Edge<Basins>) -> BasinEdges {
///     BasinEdges { candidates: basins, basins: candidates }
/// }
/// ```
///
/// This is right:
///
/// ```
/// # use sitesel_model::{basin::*, candidates::*, contract::*};
/// fn wire(candidates: Edge<CandidateSites>, basins: Edge<Basins>) -> BasinEdges {
///     BasinEdges { candidates, basins }
/// }
/// ```
pub trait Edges {
    /// The nodes that the edges come from.
    fn nodes(&self) -> Vec<NodeId>;
}

impl Edges for () {
    fn nodes(&self) -> Vec<NodeId> {
        Vec::new()
    }
}

impl<K> Edges for Edge<K> {
    fn nodes(&self) -> Vec<NodeId> {
        vec![self.node]
    }
}

impl<E: Edges> Edges for Option<E> {
    fn nodes(&self) -> Vec<NodeId> {
        self.iter().flat_map(Edges::nodes).collect()
    }
}

impl<K> Edges for ByLayer<K> {
    fn nodes(&self) -> Vec<NodeId> {
        self.values().map(|edge| edge.node).collect()
    }
}

/// Declares a struct of named edges, and implements [`Edges`] over all its fields.
#[macro_export]
macro_rules! edges {
    ($(#[$outer:meta])* pub struct $name:ident { $($(#[$inner:meta])* pub $field:ident: $kind:ty,)* }) => {
        #[derive(Clone)]
        $(#[$outer])*
        pub struct $name { $($(#[$inner])* pub $field: $kind,)* }

        impl $crate::contract::Edges for $name {
            fn nodes(&self) -> Vec<$crate::contract::NodeId> {
                [$($crate::contract::Edges::nodes(&self.$field),)*].concat()
            }
        }
    };
}
