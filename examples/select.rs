//! Plans and runs a campaign from Rust: `cargo run --example select -- examples/drome.toml`.

use sitesel::{Campaign, Options};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("give a campaign file")?;
    let campaign = Campaign::load(path, &["spatial_selection.max_selected_sites=5"])?;
    let options = Options::default();

    for stage in campaign.plan(&options)?.stages {
        println!("{:14} {:?} {}", stage.name, stage.status, stage.reasons.join("; "));
    }
    let run = campaign.run(&options)?;
    println!("{} sites in {}", run.selected, run.output_root.display());
    Ok(())
}
