//! The manual and the examples match the product.

use std::io::{BufRead, BufReader};
use std::path::{MAIN_SEPARATOR, Path};

use crate::support::space::{PROJECT, files_below};
use crate::support::{Mirror, Space};

fn page(name: &str) -> String {
    std::fs::read_to_string(Path::new(PROJECT).join(name)).unwrap()
}

#[test]
fn the_configuration_reference_is_the_one_generated() {
    let generated = Space::empty().sitesel("schema --markdown").ok().stdout;
    assert!(
        page("docs/configuration.md") == generated,
        "run: sitesel schema --markdown > docs/configuration.md"
    );
}

#[test]
fn the_keys_that_the_reference_leaves_out_are_on_the_page_for_hydromodpy() {
    let schema = Space::empty().sitesel("schema").json();
    let keys_of =
        |pointer: &str| Vec::from_iter(schema.pointer(pointer).unwrap().as_object().unwrap().keys());
    let of_workflow = keys_of("/properties/workflow/properties");
    let of_source = keys_of("/properties/data/properties/dem/properties/sources/items/properties");
    assert!(!of_workflow.is_empty() && !of_source.is_empty());
    let text = page("docs/from-hydromodpy.md");
    let (_, section) = text.split_once("## Keys that only its files need").unwrap();
    for key in of_workflow {
        assert!(section.contains(&format!("`workflow.{key}`")), "{key}");
    }
    for key in of_source {
        assert!(section.contains(&format!("`{key}`")), "{key}");
    }
}

#[test]
fn the_page_of_columns_is_the_one_generated() {
    let generated = Space::empty().sitesel("schema --columns").ok().stdout;
    assert!(page("docs/columns.md") == generated, "run: sitesel schema --columns > docs/columns.md");
}

/// The commands of `sh` blocks, which install or build. `.ci/run` runs the first two, and `make wheel` the last.
const RUN_ELSEWHERE: [&str; 3] = ["make demo", "make test", "pip install sitesel-*.whl"];

/// The language and the text of each fenced block.
fn blocks(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// Does what a page says, and returns how many commands that took. A block whose first line is `# NAME` is saved as
/// that file. `tests/python` runs the blocks of Python.
fn follow(name: &str) -> usize {
    let mut space = Space::empty();
    let _services = Mirror::serve(&mut space);
    space.copy_in("examples", "examples/");
    let mut commands = 0;
    for (language, block) in blocks(&page(name)) {
        match (language, block.strip_prefix("# ")) {
            ("console", _) => commands += run_console(&space, block),
            ("sh", _) => {
                for command in block.lines().map(|line| line.split('#').next().unwrap().trim()) {
                    assert!(RUN_ELSEWHERE.contains(&command), "{name}: no test runs `{command}`");
                }
            }
            (_, Some(titled)) => space.write(titled.lines().next().unwrap(), block),
            _ => {}
        }
    }
    commands
}

/// Runs each `$ ` line, and looks for the lines below it in what it prints. `…` stands for any text.
fn run_console(space: &Space, block: &str) -> usize {
    let squeeze = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let steps: Vec<&str> = block.strip_prefix("$ ").unwrap().split("\n$ ").collect();
    for (command, expected) in steps.iter().map(|step| step.split_once('\n').unwrap_or((step, ""))) {
        if let Some(file) = command.strip_prefix("sitesel serve ") {
            let mut server = space.prepare(&format!("serve {file} --no-open")).spawn().unwrap();
            let first_line = BufReader::new(server.stdout.take().unwrap()).lines().next();
            server.kill().unwrap();
            server.wait().unwrap();
            assert!(first_line.unwrap().unwrap().starts_with("Review at http://127.0.0.1:"));
            continue;
        }
        let outcome = space.shell(command).ok();
        let printed = squeeze(&(outcome.stdout + &outcome.stderr)).replace(MAIN_SEPARATOR, "/");
        assert!(!printed.contains(": 0 selected"), "`{command}` selects nothing:\n{printed}");
        for part in expected.split(['\n', '…']).map(squeeze) {
            assert!(printed.contains(&part), "`{command}` did not print {part:?} but:\n{printed}");
        }
    }
    steps.len()
}

#[test]
fn the_commands_of_the_readme_print_what_it_shows() {
    assert!(follow("README.md") >= 3);
}

#[test]
fn the_commands_of_the_tutorial_print_what_it_shows() {
    assert!(follow("docs/tutorial.md") >= 12);
}

#[test]
fn every_recipe_runs_and_prints_what_it_shows() {
    let text = page("docs/recipes.md");
    for (_, campaign) in blocks(&text).filter(|(language, _)| *language == "toml") {
        let file = campaign.lines().next().unwrap().strip_prefix("# ").unwrap();
        assert!(
            ["run", "sweep"].iter().any(|verb| text.contains(&format!("$ sitesel {verb} {file}"))),
            "{file}"
        );
    }
    assert!(follow("docs/recipes.md") >= 8);
}

#[test]
fn the_commands_of_the_page_on_rules_print_what_it_shows() {
    assert!(follow("docs/rules.md") >= 3);
}

#[test]
fn the_commands_of_the_page_on_designs_print_what_it_shows() {
    assert!(follow("docs/designs.md") >= 3);
}

#[test]
fn the_commands_of_the_page_on_flow_records_print_what_it_shows() {
    assert!(follow("docs/flow-records.md") >= 3);
}

#[test]
fn the_commands_of_the_page_on_forcing_print_what_it_shows() {
    assert!(follow("docs/forcing.md") >= 2);
}

#[test]
fn the_commands_of_the_page_on_published_tables_print_what_it_shows() {
    assert!(follow("docs/published-tables.md") >= 3);
}

#[test]
fn the_commands_of_the_page_on_papers_print_what_it_shows() {
    assert!(follow("docs/paper.md") >= 3);
}

#[test]
fn the_commands_of_the_page_on_addresses_print_what_it_shows() {
    assert!(follow("docs/addresses.md") >= 1);
}

#[test]
fn every_link_leads_to_a_file_and_its_heading() {
    let pages = files_below(&Path::new(PROJECT).join("docs"))
        .into_values()
        .chain([Path::new(PROJECT).join("README.md")]);
    for path in pages.filter(|path| path.extension().unwrap() == "md") {
        let text = std::fs::read_to_string(&path).unwrap();
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("https:")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            assert!(
                target.exists() && (anchor.is_empty() || has_heading(&target, anchor)),
                "{}: {link}",
                path.display()
            );
        }
    }
}

fn has_heading(page: &Path, anchor: &str) -> bool {
    let as_anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        words
            .replace(|letter: char| !letter.is_alphanumeric() && !" -_".contains(letter), "")
            .replace(' ', "-")
    };
    std::fs::read_to_string(page)
        .unwrap()
        .lines()
        .any(|line| line.starts_with('#') && as_anchor(line) == anchor)
}

#[test]
fn the_manual_is_short() {
    const REFERENCE: [&str; 5] = ["reference/", "configuration", "columns", "architecture", "performance"];
    let is_counted =
        |name: &String| name.ends_with(".md") && !REFERENCE.iter().any(|start| name.starts_with(start));
    let names = files_below(&Path::new(PROJECT).join("docs")).into_keys().filter(is_counted);
    let texts = names.map(|name| page(&format!("docs/{name}"))).chain([page("README.md")]);
    let words: usize = texts.map(|text| text.split_whitespace().count()).sum();
    assert!(words <= 20_000, "{words} words: move lists of formats and guesses to docs/reference/");
}

#[test]
fn every_example_runs_or_if_it_needs_the_services_plans() {
    let mut space = Space::empty();
    let server = Mirror::serve(&mut space);
    space.copy_in("examples", "");
    let variants = ["gauges", "criteria", "ungauged", "optimal", "spread", "representative", "overrides"];
    for name in variants.map(|variant| format!("drome_{variant}")).iter().map(String::as_str).chain(["drome"])
    {
        assert!(
            space.run(name, &["output.write_report_html=false"])["selected"].as_u64() >= Some(10),
            "{name}"
        );
    }
    space.sitesel("sweep drome_sweep.toml --set output.write_report_html=false").ok().says(&["0 failed"]);
    space.sitesel("plan bretagne.toml").ok().says(&["department 29", "Hub'Eau"]);
    space.sitesel("plan bretagne_sweep.toml").ok().says(&["8 campaigns"]);
    space.sitesel("plan ardennes.toml").ok().says(&["N49_00_E005", "N50_00_E005"]);
    assert_eq!(server.requests(), [""; 0]);
}
