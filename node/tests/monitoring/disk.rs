//! The warning before the disk fills.

use crate::quick_home;

const WARNING: &str = "less room than storage.warn_free_bytes";

#[test]
fn only_a_disk_with_too_little_room_is_warned_of_and_not_at_every_block() {
    for (threshold, warnings) in [(i64::MAX, 1), (1, 0), (0, 0)] {
        let home = quick_home();
        let mut node = home.set("storage.warn_free_bytes", threshold).start();
        if warnings > 0 {
            node.process.wait_for_log(WARNING);
        }
        node.wait_for_height(10);
        assert_eq!(node.process.log().matches(WARNING).count(), warnings, "{threshold}");
    }
}
