# From the top of a clone: Rscript -e 'pkgdown::build_site(override = list(destination = "<folder>"))'
template:
  bootstrap: 5
  math-rendering: katex
  includes:
    # The README links to the vignettes' sources, which are articles here.
    after_body: >
      <script>for (const link of document.querySelectorAll('a[href^="vignettes/"]'))
      link.href = link.getAttribute('href').replace(/^vignettes(.*)Rmd/, 'articles$1html')</script>

reference:
- title: Estimate an effect
  desc: Doubly robust estimators, which learn the form of the covariates. Start here.
  contents: [effect_aipw, effect_survival, effect_late, effect_quantile, learners, learn_custom]
- title: Report it
  contents:
  - baseline_table
  - results_table
  - semicausal_text_table
  - arm_means
  - print.semicausal_arms
  - effect_test
  - semicausal_fit
- title: Draw it
  contents: [semicausal_figures, plot.semicausal_fit, plot.semicausal_survival, plot.semicausal_quantile, plot_effects,
    plot.kernel_bw]
- title: Check it
  contents: [balance, hidden_confounding, influence.semicausal_fit, semicausal_conditions]
- title: Find who gains
  contents:
  - heterogeneity
  - print.semicausal_heterogeneity
  - project_effect
  - treatment_rule
  - starts_with("predict.semicausal")
- title: Match, weight or subclassify
  contents: [effect_match, effect_weight, matched_pairs, potential_errors, semicausal_design]
- title: Smooth with kernels
  contents: [effect_kernel, kernel_bw, predict.kernel_bw]
- title: Analyse or plan a sample drawn by treatment
  contents: [effect_sampled, robust_confint, external_validity, optimal_design]
- title: Evaluate a policy with an instrument
  contents: [effect_policy, policy_expand, mte, mte_effects]
- title: Bound what brackets and sets can tell
  contents: [interval_lm, effect_bounds, bounds, bracket_bounds, sets, set_test, set_region, shape_test]
- title: Allow for measurement error
  contents: [decon_cdf, quantile.decon_cdf, decon_test, decon_gof_test, error_laplace]
- title: Data, simulations and options
  contents: [study_data, simulate_design, monte_carlo, semicausal-package]

articles:
- title: From the data to the paper
  navbar: From the data to the paper
  contents: [study, trial, survival, pensions, gains]
- title: The papers' methods
  navbar: The papers' methods
  contents: [rhc, lalonde, jtpa, policy, sets, measurement]
- title: Evidence
  navbar: Evidence
  contents: [evidence, papers]
