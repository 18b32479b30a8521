//! Imports point one way.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;
use proc_macro2::{TokenStream, TokenTree};
use syn::visit::Visit;

use crate::support::space::{PROJECT, files_below};

/// The top-level modules of the `sitesel` crate. One may import only from those after it.
const MODULE_ORDER: &str = "cli serve sweep commands engine graph campaign document error place";

/// The crates below `stages/`. One may depend only on those after it, and on none of its own group.
const CRATE_ORDER: [&str; 14] = [
    "outputs",
    "forcing",
    "review selection flows layers",
    "sources",
    "model",
    "config grids web",
    "tables",
    "files",
    "spatial",
    "base",
    "regional",
    "design expression signatures terrain",
    "cache",
    "system",
];

/// A crate that has more lines holds more than one subject.
const MAX_CRATE_LINES: usize = 10_000;

/// Such as `["cli", "init", "protocols"]`.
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

    // The arguments of macros and of attributes are only tokens, in which a path shows by its first word.
    fn visit_token_stream(&mut self, tokens: &TokenStream) {
        let mut path = ModulePath::new();
        let mut follows_colons = false;
        for token in tokens.clone() {
            match &token {
                TokenTree::Punct(mark) if mark.as_char() == ':' => {
                    follows_colons = true;
                    continue;
                }
                TokenTree::Ident(name) if follows_colons && !path.is_empty() => path.push(name.to_string()),
                TokenTree::Ident(name) => self.0.push(std::mem::replace(&mut path, vec![name.to_string()])),
                TokenTree::Group(group) => self.visit_token_stream(&group.stream()),
                TokenTree::Punct(_) | TokenTree::Literal(_) => self.0.push(std::mem::take(&mut path)),
            }
            follows_colons = false;
        }
        self.0.push(path);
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

/// The names of the folders below `stages/` that are crates.
fn crates_below_stages() -> Vec<String> {
    let files = files_below(&Path::new(PROJECT).join("stages"));
    let folders = files.keys().filter_map(|name| name.strip_suffix("/Cargo.toml"));
    let crates: Vec<String> = folders.filter(|folder| !folder.contains('/')).map(String::from).collect();
    assert!(crates.len() > 15);
    crates
}

#[test]
fn a_path_in_an_attribute_or_a_macro_is_an_import() {
    let source = r#"
        #[arg(value_parser = super::init::protocols())]
        struct Arguments;
        fn name() -> String { format!("{}", crate::cli::show::NAME) }
    "#;
    let mut paths = Paths::default();
    paths.visit_file(&syn::parse_file(source).unwrap());
    let module = ["cli", "arguments"].map(String::from);
    let imported: Vec<String> =
        paths.0.iter().filter_map(|path| Some(resolve(&module, path)?.join("::"))).collect();
    assert_eq!(imported, ["cli::init::protocols", "cli::show::NAME"]);
}

#[test]
fn a_module_imports_only_from_those_below_it() {
    let rank = |name: &str| {
        let rank = MODULE_ORDER.split(' ').position(|listed| listed == name);
        rank.unwrap_or_else(|| panic!("{name} is not a listed module"))
    };
    let modules = imports("src");
    assert!(modules.values().flatten().count() > 100);
    for (module, targets) in &modules {
        for target in targets {
            assert!(rank(&module[0]) <= rank(&target[0]), "{module:?} imports {target:?}");
        }
    }
}

#[test]
fn a_crate_depends_only_on_those_below_it() {
    let rank = |name: &str| {
        let rank = CRATE_ORDER.iter().position(|group| group.split(' ').any(|listed| listed == name));
        rank.unwrap_or_else(|| panic!("{name} is not a listed crate"))
    };
    for name in crates_below_stages() {
        let manifest = std::fs::read_to_string(format!("{PROJECT}/stages/{name}/Cargo.toml")).unwrap();
        let manifest: toml::Table = manifest.parse().unwrap();
        let dependencies = manifest.get("dependencies").and_then(toml::Value::as_table);
        for dependency in dependencies.into_iter().flat_map(toml::Table::keys) {
            if let Some(part) = dependency.strip_prefix("sitesel-") {
                assert!(rank(&name) < rank(part), "{name} depends on {part}");
            }
        }
    }
}

#[test]
fn each_crate_is_small_and_on_the_map() {
    let map = include_str!("../../docs/architecture.md");
    for name in crates_below_stages() {
        assert!(map.contains(&format!("| `{name}` |")), "docs/architecture.md lacks {name}");
        let sources = files_below(&Path::new(PROJECT).join(format!("stages/{name}/src")));
        let texts = sources.into_values().filter_map(|path| std::fs::read_to_string(path).ok());
        let lines: usize = texts.map(|text| text.lines().count()).sum();
        assert!(lines <= MAX_CRATE_LINES, "{name} has {lines} lines");
    }
}

#[test]
fn modules_in_one_folder_form_no_circle() {
    let below_stages = crates_below_stages().into_iter().map(|name| format!("stages/{name}/src"));
    let mut import_count = 0;
    for folder in below_stages.chain(["src", "stages/src"].map(String::from)) {
        let modules = imports(&folder);
        let mut graph = DiGraph::<String, ()>::new();
        let nodes: BTreeMap<&[String], _> =
            modules.keys().map(|module| (module.as_slice(), graph.add_node(module.join("::")))).collect();
        for (module, targets) in &modules {
            for target in targets {
                // The two modules at which the paths part are in one folder.
                let Some(depth) = module.iter().zip(target).position(|(from, to)| from != to) else {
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
        assert!(circles.is_empty(), "{folder}: {circles:?}");
        import_count += graph.edge_count();
    }
    assert!(import_count > 500);
}
