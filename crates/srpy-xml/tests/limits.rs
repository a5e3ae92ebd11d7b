//! A limit that Expat does not have, and so no script can compare with CPython.

use srpy_xml::{Error, Parser};

fn parse(document: &str) -> Result<(), Error> {
    let mut parser = Parser::new(None, None);
    parser.feed(document.as_bytes(), true)?;
    while parser.next_event()?.is_some() {}
    Ok(())
}

#[test]
fn defaults_of_attributes_count_as_expansion() {
    let document =
        |len| format!("<!DOCTYPE r [<!ATTLIST a b CDATA '{}'>]><r>{}</r>", "x".repeat(len), "<a/>".repeat(100_000));
    assert_eq!(parse(&document(100)), Ok(()));
    assert_eq!(parse(&document(10_000)), Err(Error::AmplificationLimitBreach));
}
