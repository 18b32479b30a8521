//! The manual and the examples match the product.

use std::path::Path;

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

/// Runs each `$ ` line of the `console` blocks, and looks for the lines below it in what it prints.
/// `…` stands for any text.
fn follow(name: &str) {
    let space = Space::empty();
    let text = page(name);
    let mut commands = 0;
    space.copy_in("examples", "examples/");
    let squeeze = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    for block in text.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap()) {
        for (command, expected) in
            block.split("\n$ ").skip(1).map(|step| step.split_once('\n').unwrap_or((step, "")))
        {
            let outcome = space.shell(command).ok();
            let printed = squeeze(&(outcome.stderr + &outcome.stdout));
            for part in expected.split(['\n', '…']).map(squeeze) {
                assert!(
                    printed.contains(&part),
                    "{name}: `{command}` did not print {part:?} but:\n{printed}"
                );
            }
            commands += 1;
        }
    }
    assert!(commands >= 3);
}

#[test]
fn the_commands_of_the_readme_print_what_it_shows() {
    follow("README.md");
}

#[test]
fn the_commands_of_the_tutorial_print_what_it_shows() {
    follow("docs/tutorial.md");
}

#[test]
fn the_commands_of_the_page_on_rules_print_what_it_shows() {
    follow("docs/rules.md");
}

#[test]
fn the_commands_of_the_page_on_designs_print_what_it_shows() {
    follow("docs/designs.md");
}

#[test]
fn every_link_leads_to_a_file() {
    let pages = files_below(&Path::new(PROJECT).join("docs"))
        .into_values()
        .chain([Path::new(PROJECT).join("README.md")]);
    for path in pages.filter(|path| path.extension().unwrap() == "md") {
        for link in std::fs::read_to_string(&path)
            .unwrap()
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
        {
            assert!(
                link.starts_with("https:") || path.parent().unwrap().join(link).exists(),
                "{}: {link}",
                path.display()
            );
        }
    }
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
