//! A set of one node's metrics, under one prefix.

use std::collections::HashMap;

use prometheus::core::Collector;
use prometheus::proto::MetricFamily;
use prometheus::{CounterVec, GaugeVec, HistogramOpts, HistogramVec, Opts, Registry};

/// Names and labels are written in this crate, and the namespace is checked before its first use.
const WELL_FORMED: &str = "a metric is well formed, and declared once";

pub(crate) const NO_LABELS: &[&str] = &[];

pub(crate) struct Page {
    registry: Registry,
    namespace: String,
    chain_id: String,
}

impl Page {
    pub(crate) fn new(namespace: &str, chain_id: &str) -> Self {
        Self { registry: Registry::new(), namespace: namespace.into(), chain_id: chain_id.into() }
    }

    fn options(&self, name: &str, help: &str) -> Opts {
        let labels = HashMap::from([("chain_id".into(), self.chain_id.clone())]);
        Opts::new(name, help).namespace(&self.namespace).const_labels(labels)
    }

    fn add<M: Collector + Clone + 'static>(&self, metric: prometheus::Result<M>) -> M {
        let metric = metric.expect(WELL_FORMED);
        self.registry.register(Box::new(metric.clone())).expect(WELL_FORMED);
        metric
    }

    pub(crate) fn gauges(&self, name: &str, help: &str, labels: &[&str]) -> GaugeVec {
        self.add(GaugeVec::new(self.options(name, help), labels))
    }

    pub(crate) fn counters(&self, name: &str, help: &str, labels: &[&str]) -> CounterVec {
        self.add(CounterVec::new(self.options(name, help), labels))
    }

    pub(crate) fn histograms(
        &self,
        name: &str,
        help: &str,
        labels: &[&str],
        buckets: &[f64],
    ) -> HistogramVec {
        self.add(HistogramVec::new(
            HistogramOpts::from(self.options(name, help)).buckets(buckets.into()),
            labels,
        ))
    }

    /// A gauge with no labels, which is not shown until it has been set.
    pub(crate) fn gauge(&self, name: &str, help: &str) -> Level {
        Level(self.gauges(name, help, &[]))
    }

    pub(crate) fn counter(&self, name: &str, help: &str) -> prometheus::Counter {
        self.counters(name, help, &[]).with_label_values(NO_LABELS)
    }

    pub(crate) fn histogram(&self, name: &str, help: &str, buckets: &[f64]) -> prometheus::Histogram {
        self.histograms(name, help, &[], buckets).with_label_values(NO_LABELS)
    }

    /// A histogram that was counted elsewhere: `counts` has one for each bound, and one for the rest.
    pub(crate) fn counted(
        &self,
        name: &str,
        help: &str,
        bounds: &[f64],
        counts: &[u64],
        sum: f64,
    ) -> Vec<MetricFamily> {
        let blank = Self::new(&self.namespace, &self.chain_id);
        blank.histogram(name, help, bounds);
        let mut families = blank.gather();
        for metric in families.iter_mut().flat_map(MetricFamily::mut_metric) {
            let mut histogram = metric.get_histogram().clone();
            let (mut buckets, mut below) = (histogram.get_bucket().to_vec(), 0);
            for (bucket, count) in buckets.iter_mut().zip(counts) {
                below += count;
                bucket.set_cumulative_count(below);
            }
            histogram.set_bucket(buckets);
            histogram.set_sample_count(counts.iter().sum());
            histogram.set_sample_sum(sum);
            metric.set_histogram(histogram);
        }
        families
    }

    pub(crate) fn gather(&self) -> Vec<MetricFamily> {
        self.registry.gather()
    }
}

pub(crate) struct Level(GaugeVec);

impl Level {
    pub(crate) fn set(&self, value: f64) {
        self.0.with_label_values(NO_LABELS).set(value);
    }

    pub(crate) fn add(&self, value: f64) {
        self.0.with_label_values(NO_LABELS).add(value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_escaped_and_a_gauge_that_was_never_set_is_left_out() {
        let page = Page::new("", "a\"b\\c\nd");
        page.gauge("unset", "Nothing");
        page.gauge("set", "Something").set(2.0);
        let text = prometheus::TextEncoder::new().encode_to_string(&page.gather()).unwrap();
        assert_eq!(text, "# HELP set Something\n# TYPE set gauge\nset{chain_id=\"a\\\"b\\\\c\\nd\"} 2\n");
    }
}
