\name{NEWS}
\title{Changes in semicausal}
\section{Changes since version 0.1.0}{
  \itemize{
    \item \code{effect_aipw()} gives cross-fitted doubly robust effects with many covariates.
      It takes the learners of \code{?learners}, as does \code{effect_policy()}.
    \item Every weighted fit has \code{$diagnostics}, which \code{summary()} prints, and warns
      when a few rows decide its answer. That warning has the class \code{semicausal_influence}.
    \item Errors and warnings have the classes of \code{?semicausal_conditions}.
    \item \code{study_data("rhc_full")} has the 72 covariates of the catheterisation study.
  }
}
