//! Tests of point.
