//! Arrays of token ids.

use super::*;

pub(super) fn npy(dtype: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

pub(super) fn ids(documents: &[(&str, &[u32])]) -> Outcome {
    let documents = documents.iter().map(|&(name, ids)| (name.into(), ids.to_vec().into()));
    Ok((documents.collect(), String::new()))
}

#[test]
fn bare_ids_are_little_endian_and_part_at_the_separator() {
    let bytes = [9_u16, 256, 1, 9, 9, 0xFEFF, 9].map(u16::to_le_bytes).concat();
    assert_eq!(auto("t.u16", &bytes[2..6]), ids(&[("t.u16", &[256, 1])]));
    assert_eq!(auto("t.u32", &bytes[2..6]), ids(&[("t.u32", &[0x1_0100])]));
    let parted = with(|it| (it.format, it.separator_token) = (Format::U16, Some(9)));
    assert_eq!(read("t", &bytes, &parted), ids(&[("t:1", &[256, 1]), ("t:2", &[0xFEFF])]));
    assert_eq!(read("t", &bytes[10..], &parted), ids(&[("t:1", &[0xFEFF])]));
    assert_refused(read("t", &bytes[..5], &parted), "cut off inside token 2");
    let too_large = with(|it| (it.format, it.separator_token) = (Format::U16, Some(100_257)));
    assert_refused(read("t", &bytes, &too_large), "--separator-token 100257 is too large");
}

#[test]
fn numpy_arrays_say_how_their_ids_are_stored() {
    let wide = [7_i64, 70_000].map(i64::to_le_bytes).concat();
    assert_eq!(auto("t.npy", npy("<i8", "(2,)", &wide)), ids(&[("t.npy", &[7, 70_000])]));
    assert_eq!(auto("t", npy(">u2", "(1, 2)", &[1, 0, 0, 2])), ids(&[("t", &[256, 2])]));
    assert_eq!(auto("t", npy("<u4", "(0,)", &[])), ids(&[("t", &[])]));
    let rows = npy("|u1", "(2, 3)", &[1, 2, 3, 4, 0, 0]);
    let padded = with(|it| it.separator_token = Some(0));
    assert_eq!(read("t", rows, &padded), ids(&[("t:1", &[1, 2, 3]), ("t:2", &[4])]));

    let column = npy("|u1", "(2, 1)", &[1, 2]);
    assert_eq!(auto("t", column), ids(&[("t:1", &[1]), ("t:2", &[2])]));

    let narrow = with(|it| it.format = Format::U16);
    assert_refused(read("t", npy("<i8", "(2,)", &wide), &narrow), "token 1 is 70000");
    for (bytes, cause) in [
        (npy("<i2", "(2,)", &[1, 0, 156, 255]), "token 1 is -100"),
        (npy("<f4", "(1,)", &[0; 4]), "not integers"),
        (npy("<u2", "(3,)", &[0; 4]), "cut off after 2 of its 3 tokens"),
        (npy("<u2", "(1,)", &[0; 4]), "more bytes follow"),
        (npy("<u2", "(9999999999, 9999999999)", &[]), "no plain array"),
        (npy("<u2", "(1,)", &[])[..20].to_vec(), "header is cut off"),
        (vec![0; 8], "no NumPy header"),
    ] {
        assert_refused(auto("t.npy", bytes), cause);
    }
}

#[test]
fn decimal_ids_end_a_document_with_their_line_or_their_bracket() {
    let decimal = with(|it| it.format = Format::Ids);
    let expected = ids(&[("t:1", &[1, 2]), ("t:3", &[70_000])]);
    for text in ["1 2\r\n\r\n70000", "[[1,\n 2],\n [70000]]\n"] {
        assert_eq!(read("t", text, &decimal), expected);
    }
    assert_eq!(read("t", "1\n2\n", &decimal), ids(&[("t:1", &[1, 2])]));
    assert_refused(read("t", "1 2\n3 x", &decimal), "line 2: 'x' is not a token id");
    assert_refused(read("t", "[1 2", &decimal), "before a closing ']'");
    assert_refused(read("t", "4294967296", &decimal), "is not from 0 to 4294967295");
}
