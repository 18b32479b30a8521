//! Tables of sites, as people save them.

use sitesel_files::user_file::UserFile;
use sitesel_tables::dataset::{self, DatasetPart};
use sitesel_tables::id_list;

fn first_cells(name: &str, bytes: &[u8]) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    let table = dataset::read(&UserFile::at(&path).unwrap(), &DatasetPart::default()).unwrap().table;
    table.values(0).map(str::to_owned).collect()
}

#[test]
fn a_table_in_a_tar_archive_is_read() {
    let text = b"site_id,x,y\nA,1,2\nB,3,4\n";
    let mut header = tar::Header::new_gnu();
    header.set_size(text.len() as u64);
    let mut archive = tar::Builder::new(Vec::new());
    archive.append_data(&mut header, "data/sites.csv", &text[..]).unwrap();
    assert_eq!(first_cells("sites.tar", &archive.into_inner().unwrap()), ["A", "B"]);
}

#[test]
fn a_last_site_on_the_somme_is_no_row_of_totals() {
    let above = "name,id,lon,lat,area_km2,opened,operator\nOise at Creil,H1,2.48,49.26,14200,1960,DREAL\n";
    let somme = "Somme at Abbeville,E6,1.83,50.1,,,\n";
    let sites = ["Oise at Creil", "Somme at Abbeville"];
    assert_eq!(first_cells("sites.csv", format!("{above}{somme}").as_bytes()), sites);
    for footer in ["Total,,,,14200,,\n", "Mean,,2.15,49.68,14200,,\n", "Somme,,,,14200,,\n"] {
        assert_eq!(first_cells("sites.csv", format!("{above}{somme}{footer}").as_bytes()), sites, "{footer}");
    }
}

#[test]
fn a_list_of_ids_may_end_each_line_with_a_separator() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ids.csv");
    std::fs::write(&path, "gauge_id,\r\n0102,\r\n\"0103\",\r\n").unwrap();
    assert_eq!(id_list::read(&UserFile::at(&path).unwrap(), None).unwrap(), ["0102", "0103"]);
}
