//! Imports point one way.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;
use syn::visit::Visit;

use crate::support::space::{PROJECT, files_below};

/// The top-level modules of each crate. One may import only from those after it.
const ORDERS: [(&str, &str); 1] =
    [("src", "cli serve sweep commands engine graph campaign document error place")];

/// Such as `["pipeline", "criteria", "area"]`.
type ModulePath = Vec<String>;

/// Collects the paths that a file names, in `use` items or in code.
#[derive(Default)]
struct Paths(Vec<ModulePath>);

impl Paths {
    fn add_tree(&mut self, prefix: &[String], tree: &syn::UseTree) {
        let with = |name: &syn::Ident| [prefix, &[name.to_string()]].concat();
        match tree {
            syn::UseTree::Path(path) => self.add_tree(&with(&path.ident), &path.tree),
            syn::UseTree::Name(name) => self.0.push(with(&name.ident)),
            syn::UseTree::Rename(rename) => self.0.push(with(&rename.ident)),
            syn::UseTree::Glob(_) => self.0.push(prefix.to_vec()),
            syn::UseTree::Group(group) => group.items.iter().for_each(|item| self.add_tree(prefix, item)),
        }
    }
}

impl Visit<'_> for Paths {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_tree(&[], &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.0.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        syn::visit::visit_path(self, path);
    }

    // The only modules within a file are its tests.
    fn visit_item_mod(&mut self, _: &syn::ItemMod) {}

    fn visit_visibility(&mut self, _: &syn::Visibility) {}
}

/// A path that starts with `crate` or `super`, from the root of the crate.
fn resolve(module: &[String], path: &[String]) -> Option<ModulePath> {
    let ups = path.iter().take_while(|segment| *segment == "super").count();
    let mut resolved = match path.first()?.as_str() {
        "crate" => path[1..].to_vec(),
        "super" => [&module[..module.len() - ups], &path[ups..]].concat(),
        _ => return None,
    };
    if ["Error", "Result"].contains(&resolved.first()?.as_str()) {
        resolved.insert(0, "error".to_owned());
    }
    Some(resolved)
}

/// Each module of a crate, with what it imports from that crate.
fn imports(folder: &str) -> BTreeMap<ModulePath, BTreeSet<ModulePath>> {
    let mut modules = BTreeMap::new();
    for (name, path) in files_below(&Path::new(PROJECT).join(folder)) {
        let Some(name) = name.strip_suffix(".rs").filter(|name| !["lib", "main"].contains(name)) else {
            continue;
        };
        let module: ModulePath = name.split('/').map(String::from).collect();
        let mut paths = Paths::default();
        paths.visit_file(&syn::parse_file(&std::fs::read_to_string(path).unwrap()).unwrap());
        let targets = paths.0.iter().filter_map(|path| resolve(&module, path)).collect();
        modules.insert(module, targets);
    }
    modules
}

#[test]
fn a_module_imports_only_from_those_below_it() {
    for (folder, order) in ORDERS {
        let rank = |name: &str| {
            let rank = order.split(' ').position(|listed| listed == name);
            rank.unwrap_or_else(|| panic!("{name} is not a listed module of {folder}"))
        };
        let modules = imports(folder);
        assert!(modules.values().flatten().count() > 100);
        for (module, targets) in &modules {
            for target in targets {
                assert!(rank(&module[0]) <= rank(&target[0]), "{folder}: {module:?} imports {target:?}");
            }
        }
    }
}

#[test]
fn modules_in_one_folder_form_no_circle() {
    for folder in ["src", "stages/src", "stages/terrain/src"] {
        let modules = imports(folder);
        let mut graph = DiGraph::<String, ()>::new();
        let nodes: BTreeMap<&[String], _> =
            modules.keys().map(|module| (module.as_slice(), graph.add_node(module.join("::")))).collect();
        for (module, targets) in &modules {
            for target in targets {
                // The two modules at which the paths part are in one folder.
                let Some(depth) = module.iter().zip(target).position(|(own, other)| own != other) else {
                    continue;
                };
                if let Some(&to) = nodes.get(&target[..=depth]) {
                    graph.update_edge(nodes[&module[..=depth]], to, ());
                }
            }
        }
        let circles: Vec<Vec<&String>> = tarjan_scc(&graph)
            .into_iter()
            .filter(|group| group.len() > 1)
            .map(|group| group.into_iter().map(|node| &graph[node]).collect())
            .collect();
        assert!(graph.edge_count() > 0 && circles.is_empty(), "{folder}: {circles:?}");
    }
}
