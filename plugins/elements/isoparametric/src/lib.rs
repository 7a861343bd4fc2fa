//! The kernels that Billet's displacement elements share.
