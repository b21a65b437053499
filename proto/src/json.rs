//! Refuses JSON that would be many times its size as a tree of values, before the tree is built.

/// In a tree, an object takes some 640 bytes and any other value up to 64.
const BYTES_PER_OBJECT: usize = 48;
const BYTES_PER_VALUE: usize = 12;
/// So many of each are always allowed.
const FREE: usize = 256;

/// JSON with more values for its size than evidence, a commit or a list of validators can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the JSON has far more values than chain data of its size can have")]
pub struct TooDense;

/// Checks that JSON which should hold chain values takes at most 20 times its size as a tree.
pub fn check_density(json: &[u8]) -> Result<(), TooDense> {
    let (objects, values) = count(json);
    let fits =
        objects <= FREE + json.len() / BYTES_PER_OBJECT && values <= FREE + json.len() / BYTES_PER_VALUE;
    if fits { Ok(()) } else { Err(TooDense) }
}

/// Checks that JSON which may be as dense as an application likes takes at most 256 MiB as a tree.
pub fn check_bulk(json: &[u8]) -> Result<(), TooDense> {
    let (objects, values) = count(json);
    if objects * 640 + values * 64 <= 256 << 20 { Ok(()) } else { Err(TooDense) }
}

/// Its objects, and its values.
fn count(json: &[u8]) -> (usize, usize) {
    let (mut objects, mut values, mut in_string, mut escaped) = (0, 0, false, false);
    for byte in json {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = true,
            b'"' => in_string = !in_string,
            b'{' if !in_string => objects += 1,
            b',' if !in_string => values += 1,
            // A list has room for four values from the start.
            b'[' if !in_string => values += 2,
            _ => {}
        }
    }
    (objects, values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_densest_real_list_passes_and_padding_does_not() {
        let check = |item: &str| check_density(format!("[{}]", [item; 10_000].join(",")).as_bytes());
        let absent = r#"{"block_id_flag":1,"validator_address":"","timestamp":"0001-01-01T00:00:00Z","signature":null}"#;
        assert_eq!([absent, r#""{{{{{{\",,,,,,[[[[[[""#].map(check), [Ok(()); 2]);
        assert_eq!([400_000, 500_000].map(|count| check_bulk(&b"{}".repeat(count))), [Ok(()), Err(TooDense)]);
        assert_eq!(
            ["0", "{}", "[[[[[[]]]]]]", r#"{"a long name for a key":0}"#].map(check),
            [Err(TooDense); 4]
        );
    }
}
