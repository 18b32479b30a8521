//! The `sitesel` command.

fn main() {
    sitesel::main()
}
