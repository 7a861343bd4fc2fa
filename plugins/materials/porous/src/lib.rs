//! Saturated materials, and a skeleton whose pores can close.

mod ehlers_eipper;
mod saturated;
