\name{NEWS}
\title{Changes in semicausal}
\section{Changes in version 0.2.0.9000}{
  \subsection{Trials and centres}{
    \itemize{
      \item \code{effect_aipw(blocks = )} analyses trials that were randomised within strata or pairs.
      \item \code{effect_test()} takes several coefficients, or \code{term = NULL} for all. A fit with three or more arms
        prints that test.
      \item The warning of few clusters comes only when an arm has fewer than five, as the interval now allows for them.
    }
  }
  \subsection{Outcomes and targets}{
    \itemize{
      \item \code{attrition = "model"} in \code{effect_aipw()} and \code{effect_weight()} keeps the rows that lack an outcome.
      \item \code{effect_aipw(cbind(y1, y2) ~ d | x)} takes several outcomes, with adjusted p-values and a joint test.
      \item \code{confint(joint = TRUE)} gives simultaneous intervals for outcomes, arms or subgroups.
      \item \code{target = "sample"} in \code{effect_aipw()} and \code{effect_kernel()} gives an interval for the rows at hand.
      \item Every \code{propensity} argument takes the names \code{"logit"}, \code{"probit"}, \code{"lasso"} and \code{"kernel"}.
    }
  }
  \subsection{Warnings and printouts}{
    \itemize{
      \item There is a warning when dropping the rows without an outcome changes the answer, and when the learner of
        \code{effect_aipw()} has not settled.
      \item A result keeps its warnings in \code{$concerns}, and prints them.
      \item Common slips in the data get a warning that names the column: see \code{?semicausal_conditions}.
      \item The warning of poor overlap names the covariate, and the estimand that the data can support.
      \item The printout counts dropped rows by arm, and says whose effect a trimmed fit is.
      \item A formula without a bar, or with \code{(1 | site)} or \code{cluster(id)}, gets an error that shows what to write.
    }
  }
  \subsection{Corrected results}{
    \itemize{
      \item These results of version 0.2.0 were wrong, and have changed.
      \tabular{lll}{
        \bold{Where} \tab \bold{What was wrong} \tab \bold{What it is now} \cr
        A centre as covariate and cluster \tab The estimate was not adjusted for it \tab Folds split the centres \cr
        Unequal clusters, treated as a whole \tab Folds made the estimate noisy \tab Folds are matched by size \cr
        Few or unequal clusters \tab Intervals were too short \tab Small-sample variance and degrees of freedom \cr
        Their subgroups and bootstraps \tab The same \tab The same \cr
        \code{effect_policy()}, \code{mte()} with clusters \tab The same \tab The same \cr
        An arm with under 60 rows, or 30 in matching \tab The same \tab The same \cr
        Under ten rows of an arm for each term of a logit \tab The same \tab The same \cr
        Subgroups of many clusters \tab Rows were corrected as if independent \tab Clusters are, where a subgroup has few \cr
        A subgroup within one cluster \tab It had a standard error and a test \tab It has no estimate \cr
        Few events in clusters \tab Intervals were too short \tab Wilson's, at the design effect \cr
        Few events with strong covariates \tab Intervals were too long \tab Shorter by what is explained \cr
        Pairs as a covariate \tab Intervals were too long \tab The paired interval \cr
        \code{effect_aipw()} without covariates \tab The estimate moved with the seed \tab The difference of means \cr
        A finite population correction \tab It shrank the outcomes' noise \tab It leaves that noise \cr
        Domains and subgroups of a survey \tab They differed from survey's \tab survey's standard errors \cr
        The dot with replicate weights \tab It took in strata and units \tab It leaves them out \cr
        Ratios in mice and lmtest \tab They were tested against 0 \tab The log scale \cr
        Ratios in modelsummary \tab \code{exponentiate} was applied to the ratio \tab The ratio itself \cr
        Few events in mice and lmtest \tab The allowance for them was lost \tab It is kept \cr
        Overlap weights in cobalt \tab Differences were scaled as for the ATE \tab Scaled as for the ATO \cr
        Known scores with names \tab The names were ignored \tab They are matched to the arms \cr
        Data that were sorted after the fit \tab Later calls used the wrong rows \tab An error \cr
        \code{I(age - mean(age))} in new rows \tab The mean was theirs \tab The fit's mean \cr
        \code{rank(age)} in new rows \tab The ranks were theirs \tab An error \cr
        An outcome that follows the propensity score \tab \code{effect_aipw()} was biased \tab Its learners see the score \cr
        Limits of \code{hidden_confounding()} \tab The weights were taken as known \tab They count as estimated
      }
    }
  }
}
\section{Changes in version 0.2.0}{
  \itemize{
    \item \code{effect_aipw()} gives cross-fitted doubly robust effects with many covariates.
      It takes the learners of \code{?learners}, as does \code{effect_policy()}.
    \item The doubly robust default of \code{effect_kernel()} smooths the residuals of a \code{pilot}
      learner, and screens the covariates. Its estimates change, because the kernel alone was biased with
      several covariates. \code{pilot = NULL} gives the earlier numbers. Code that passed a default fit's
      \code{$bandwidth} to another estimator still gets them, through a new search. Code that passed
      \code{coef(fit$bandwidth)} must make that fit with \code{pilot = NULL}.
    \item Bandwidth searches see repeated rows once, and warn with their count. They used to end at bandwidths near zero.
    \item \code{kernel_bw()} has \code{screen = TRUE} for many covariates, and \code{plot()} and
      \code{tidy()} methods.
    \item \code{arm_means()} and \code{compare_arms()} give potential-outcome means, risk ratios and odds ratios, also by
      subgroup or along a number. \code{hidden_confounding()} bounds the bias from an omitted confounder.
      \code{influence()}, \code{augment()} and \code{plot_effects()} are new too. Fits that version 0.1.0 saved have no
      influence values, so refit them for these.
    \item \code{effect_aipw()}, \code{effect_kernel()} and \code{effect_weight()} take sampling \code{weights} and survey
      designs. \code{effect_aipw()} and \code{effect_weight()} have \code{estimand = "ATO"} and \code{trim}, and
      \code{effect_aipw()} takes up to 20 arms.
    \item With fewer than 20 events in an arm, the interval and p-value for a two-valued outcome are Wilson's, because
      the usual ones were too narrow. \code{few_events = 0} gives the earlier numbers.
    \item \code{tidy(exponentiate = TRUE)} warns that the estimates are returned as they are, and points to
      \code{compare_arms()} for ratios.
    \item Every weighted fit has \code{$diagnostics}, which \code{summary()} prints, and warns
      when a few rows decide its answer. That warning has the class \code{semicausal_influence}.
    \item \code{effect_match()} takes \code{exact} and calipers on covariates. A \code{caliper} named by a covariate used
      to apply to the score; leave the name out for the earlier numbers. \code{matched_pairs()} is a name for
      \code{matches()} that dplyr does not mask.
    \item \code{effect_match()}, \code{effect_weight()} and \code{effect_subclass()} pass over rare separation, take
      \code{propensity}, work without an outcome, and warn of imbalance.
    \item Rare categories made the bootstrap interval of \code{effect_weight()} too short.
      \code{bootstrap = potential_errors(hold_separated = FALSE)} gives the earlier numbers.
    \item \code{effect_policy()} repeats its split until the seed hardly matters, fits a probit or logit to all rows, and
      corrects its variance for degrees of freedom, because one split was erratic and undercovered with many covariates.
      \code{repeats = 1, small_sample = FALSE} gives the earlier numbers. Where the scores fall into few clumps, it lowers
      its \code{degree}; add \code{degree = 3} for the earlier numbers, or the sixth root of n if that is larger.
      \code{mte()} is blank where nobody has a score.
    \item \code{effect_policy()} tests its selection equation, passes over separation, and has a bootstrap.
      \code{mte_effects()}, \code{policy_set()} and \code{policy_cap()} are new.
    \item Unless its exact cells are well filled, \code{effect_sampled()} uses a \code{learner}, because the kernel was
      imprecise or biased with several covariates. \code{learner = "kernel"} gives the earlier numbers, and the
      \code{$bandwidth}. The results of \code{optimal_design()} and \code{external_validity()} have \code{summary()},
      \code{tidy()} and \code{plot()} methods.
    \item Deconvolution has a flat-top kernel, allows for its remaining bias and treats rounding as part of the error,
      because the bands were too narrow for skewed or rounded data. \code{kernel = "paper"} gives the earlier numbers,
      as does a bare number for \code{bandwidth}. Subjects count equally; add \code{weights = "readings"} for the
      earlier numbers with unequal numbers of readings. The Gumbel band follows the standard error;
      \code{band = "gumbel_limit"} gives the earlier numbers. Sampling weights and errors that differ by row are new.
    \item \code{interval_lm()} asks for a \code{cap} or \code{floor} where a bracket lacks one end. It used to drop
      such rows; \code{subset = !is.na(low + high)} gives the earlier numbers. Intervals that rest on a small
      category are wider; \code{small_sample = FALSE} gives the earlier numbers.
    \item With under 20 events in an arm, \code{effect_bounds()} widens its interval to Wilson limits, because it could
      have no width. \code{few_events = 0} gives the earlier numbers. Bounds that cross no longer give a reversed
      interval. The instrument may have up to six values.
    \item \code{method = "imbens_manski"}, \code{interval_lm(conditional = )}, \code{Surv()} outcomes, the sieve test
      of a fit, and \code{summary()} and \code{tidy()} of a region are new.
    \item \code{subset} and other expressions see the columns as the formula does, so the missing-value codes of SPSS
      are \code{NA} in them. Reading the file's codes as numbers, as with \code{haven::zap_labels(user_na = TRUE)},
      gives the earlier rows. Identifiers of class \code{integer64} stay distinct, and text may have any encoding.
    \item \code{model.frame()}, \code{fitted()}, \code{residuals()} and \code{lmtest::coeftest()} work or say why not.
      \code{update(fit, . ~ . - x)} drops a covariate, which it used to ignore. \code{monte_carlo()} has a plot.
    \item Workers of a future plan get your options, packages and S3 methods. The default number of threads follows
      \code{RcppParallel::setThreadOptions()} and \code{MC_CORES}.
    \item Errors and warnings have the classes of \code{?semicausal_conditions}.
    \item \code{study_data("rhc_full")} has the 72 covariates of the catheterisation study.
  }
}
