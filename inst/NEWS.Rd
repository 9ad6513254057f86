\name{NEWS}
\title{Changes in semicausal}
\section{Changes in version 0.3.0}{
  \subsection{Tables and figures}{
    \itemize{
      \item \code{baseline_table()} and \code{results_table()} make a paper's tables for HTML, Word and LaTeX.
      \item Forest plots have labels such as "diabetes = 1", columns for events, sizes and estimates, and a log axis for
        ratios. The balance plot is sorted. Every plot takes colours and the other usual arguments, and has an
        \code{autoplot()} for ggplot2: see \code{?semicausal_figures}.
      \item \code{hidden_confounding()} gives the E-value. \code{glance()} has the control mean, the number of clusters and
        the strength of a first stage, and modelsummary shows bounds without further arguments.
      \item \code{vignette("study")} and \code{vignette("trial")} go from the data to a paper. The second uses
        \code{study_data("awards")}, a trial in 39 schools.
    }
  }
  \subsection{Time to an event}{
    \itemize{
      \item \code{effect_survival()} estimates effects on the risk of an event and on the restricted mean time, with
        competing risks, adjusted curves and simultaneous bands.
    }
  }
  \subsection{Compliers and distributions}{
    \itemize{
      \item \code{effect_late()} estimates the effect on those who comply with a binary instrument.
      \item \code{effect_quantile()} estimates effects on quantiles, for everyone, the treated or the compliers.
      \item \code{effect_policy()} tests its outcome equation for missing terms. \code{mte()} warns when its shape rests
        only on the covariates' form, and has \code{tidy()}.
      \item \code{interval_lm()} takes sampling weights, clusters and survey designs.
    }
  }
  \subsection{Who gains}{
    \itemize{
      \item \code{heterogeneity()} tests whether the effect varies, and gives it in groups. \code{project_effect()} gives its
        best linear description, and \code{treatment_rule()} the best shallow tree for whom to treat.
      \item \code{predict()} of a new \code{effect_aipw()} fit learns the effect itself, which is more accurate than the
        difference of two regressions. Saved fits predict as before.
      \item \code{compare_arms(by = )} warns of groups that were made from the fit's own predictions or its outcome.
    }
  }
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
  \subsection{Matching, weighting and subclasses}{
    \itemize{
      \item All three test their propensity score for missing squares, products and steps, and warn when the bias that is
        left matters. \code{check = FALSE} turns that off, and a learner in \code{bias_correct} takes the bias off.
      \item \code{effect_match(distance = "mahalanobis")} matches on the covariates.
      \item \code{arm_means()} and \code{compare_arms()} warn of subgroups that the weights do not balance.
      \item Rare categories that lack an arm are merged, where they were refused.
      \item A caliper whose name is neither a column nor the score's draws a warning.
      \item Memory no longer grows with \code{matches}.
    }
  }
  \subsection{Speed, large data and platforms}{
    \itemize{
      \item \code{effect_aipw()} is about twice as fast, and needs about half the memory on millions of rows. The time of
        the default \code{effect_kernel()} is linear in the rows for any number of covariates.
      \item Factors with more than a hundred levels stay sparse in propensity scores, learners and \code{effect_policy()}.
      \item \code{data} may be an Arrow table or a lazy database table, of which only the columns used are fetched.
      \item Under a future plan, the regressions and folds of a single fit go to the workers. A function in
        \code{learn_custom()} has a seed for each fold, so its results do not depend on the workers.
      \item A call that will take over ten seconds says so, and names arguments that make it cheaper.
      \item The package compiles without warnings. It has build settings for Windows, and vector code for 64-bit Arm.
    }
  }
  \subsection{The papers' applications}{
    \itemize{
      \item \code{study_data(name, file = )} reads and prepares the public files of four studies that the vignettes use.
      \item \code{vignette("papers")} lists every table and figure of the five papers, says which reproduce, and has the errata.
    }
  }
  \subsection{Warnings and printouts}{
    \itemize{
      \item There is a warning when dropping the rows without an outcome changes the answer, and when the learner of
        \code{effect_aipw()} has not settled.
      \item Deconvolution does not warn of rounding that its band allows for, and a small arm alone does not draw the
        warning that a few rows decide the answer.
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
        \code{predict()} of \code{effect_aipw()} \tab Effects varied with the regressions' noise \tab They are learnt, and shrunk \cr
        Limits of \code{hidden_confounding()} \tab The weights were taken as known \tab They count as estimated \cr
        The potential-errors bootstrap with an arm of under 45 rows, or very skewed scores \tab Its cubic made intervals
          too long \tab A weighted regression that does not extrapolate \cr
        A caliper named by a column outside the formula \tab It applied to the score \tab It applies to that column \cr
        Optimal matching with a caliper on the score \tab Distant pairs were dropped afterwards \tab The most pairs within it \cr
        Negative brackets in alphabetical order \tab \code{bracket_bounds()} gave them the wrong ends \tab An error \cr
        Deconvolution bands at narrow peaks and steep edges \tab They missed without a warning \tab They are wider there
      }
    }
  }
}
\section{Changes in version 0.2.0}{
  \subsection{Estimators}{
    \itemize{
      \item \code{effect_aipw()} gives cross-fitted doubly robust effects with many covariates, for up to 20 arms.
        It takes the learners of \code{?learners}, as does \code{effect_policy()}.
      \item \code{effect_aipw()}, \code{effect_kernel()} and \code{effect_weight()} take sampling \code{weights} and survey
        designs. \code{effect_aipw()} and \code{effect_weight()} have \code{estimand = "ATO"} and \code{trim}.
      \item \code{kernel_bw()} has \code{screen = TRUE} for many covariates.
      \item \code{effect_match()} takes \code{exact} and calipers on covariates. \code{matched_pairs()} is a name for
        \code{matches()} that dplyr does not mask.
      \item \code{effect_match()}, \code{effect_weight()} and \code{effect_subclass()} pass over rare separation, take
        \code{propensity}, work without an outcome, and warn of imbalance.
      \item \code{effect_policy()} tests its selection equation, passes over separation, and has a bootstrap.
        \code{mte_effects()}, \code{policy_set()} and \code{policy_cap()} are new.
      \item \code{method = "imbens_manski"}, \code{interval_lm(conditional = )}, \code{Surv()} outcomes and the sieve test
        of a fit are new. The instrument of \code{effect_bounds()} may have up to six values.
      \item Deconvolution takes sampling weights, and errors that differ by row.
    }
  }
  \subsection{Working with results}{
    \itemize{
      \item \code{arm_means()} and \code{compare_arms()} give potential-outcome means, risk ratios and odds ratios, also by
        subgroup or along a number. \code{hidden_confounding()} bounds the bias from an omitted confounder.
        \code{influence()}, \code{augment()} and \code{plot_effects()} are new too. Fits that version 0.1.0 saved have no
        influence values, so refit them for these.
      \item Every weighted fit has \code{$diagnostics}, which \code{summary()} prints, and warns when a few rows decide its
        answer. Errors and warnings have the classes of \code{?semicausal_conditions}.
      \item \code{tidy(exponentiate = TRUE)} warns that the estimates are returned as they are, and points to
        \code{compare_arms()} for ratios.
      \item \code{model.frame()}, \code{fitted()}, \code{residuals()} and \code{lmtest::coeftest()} work or say why not.
        The results of \code{kernel_bw()}, \code{optimal_design()}, \code{external_validity()}, \code{set_region()} and
        \code{monte_carlo()} have further methods to summarise, tidy or plot them.
    }
  }
  \subsection{Data and computing}{
    \itemize{
      \item Identifiers of class \code{integer64} stay distinct, and text may have any encoding.
      \item Workers of a future plan get your options, packages and S3 methods. The default number of threads follows
        \code{RcppParallel::setThreadOptions()} and \code{MC_CORES}.
      \item \code{study_data("rhc_full")} has the 72 covariates of the catheterisation study.
    }
  }
  \subsection{Corrected results}{
    \itemize{
      \item These results of version 0.1.0 have changed. The last column brings them back.
      \tabular{lll}{
        \bold{What was wrong} \tab \bold{What it is now} \tab \bold{For version 0.1.0's} \cr
        The kernel alone was biased with several covariates \tab A pilot, and screening \tab \code{pilot = NULL} \cr
        Repeated rows drove bandwidths to zero \tab The search sees them once \tab \cr
        Under 20 events gave short intervals, in bounds too \tab Wilson's limits \tab \code{few_events = 0} \cr
        A caliper named by a covariate applied to the score \tab It applies to the covariate \tab Leave out the name \cr
        Rare categories shortened the bootstrap of weighting \tab Their scores are held \tab
          \code{potential_errors(hold_separated = FALSE)} \cr
        One split of a policy was erratic and undercovered \tab Repeats, a whole-sample logit or probit, and a corrected
          variance \tab \code{repeats = 1, small_sample = FALSE} \cr
        Clumps of scores could not bear the degree \tab A lower degree \tab \code{degree = 3}, or the sixth root of n if larger \cr
        \code{mte()} had values where nobody has a score \tab Blanks \tab \cr
        The kernel of \code{effect_sampled()} was imprecise or biased \tab A learner, unless cells are well filled \tab
          \code{learner = "kernel"}, also for \code{$bandwidth} \cr
        Deconvolution bands were narrow for skewed or rounded data \tab A flat-top kernel, with allowances \tab
          \code{kernel = "paper"}, or a bare number for \code{bandwidth} \cr
        Subjects counted by their readings \tab They count equally \tab \code{weights = "readings"} \cr
        The Gumbel band had one width \tab It follows the standard error \tab \code{band = "gumbel_limit"} \cr
        Brackets without an end were dropped \tab They ask for \code{cap} or \code{floor} \tab \code{subset = !is.na(low + high)} \cr
        Small categories gave \code{interval_lm()} short intervals \tab Wider ones \tab \code{small_sample = FALSE} \cr
        Bounds that cross gave a reversed interval \tab An ordered one \tab \cr
        \code{subset} took the missing codes of SPSS as numbers \tab They are \code{NA} \tab \code{haven::zap_labels(user_na = TRUE)} \cr
        \code{update(fit, . ~ . - x)} changed nothing \tab It drops the covariate \tab
      }
      \item A default kernel fit's \code{$bandwidth} gives another estimator the same numbers as before, through a new search.
        Code that passes \code{coef(fit$bandwidth)} must make that fit with \code{pilot = NULL}.
    }
  }
}
