# Song and Yu (2022), Tables 1 to 3, and the thresholds of Figure 1, which needs the JTPA data.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

design <- function(n, ...) function() simulate_design("sampled", n, ...)

# The true mean effect in each stratum, as a matrix of d by w.
stratum_effects <- function(spec, stratified) {
  matrix(attr(design(1, spec = spec, stratified = stratified)(), "truth"), 2)
}

part("table1", {
  cat("The range of the true ATE over the treated shares from 0.01 to `share`, and its length in % of its lower end\n")
  table <- over(share = c(0.05, 0.1, 0.3, 0.5), spec = c("A", "B"), function(share, spec) {
    # The ATE is linear in the share, so its extremes are at the ends.
    ends <- function(effects) range(cbind(1 - c(0.01, share), c(0.01, share)) %*% effects %*% c(0.8, 0.2))
    exact <- ends(stratum_effects(spec, TRUE))
    # A check of the quadrature, from the effects of a million people.
    people <- simulate_design("sampled", 1e6, spec = spec, stratified = TRUE, seed = 1)
    drawn <- ends(tapply(3 * (people$v1 + people$v2), people[c("d", "w")], mean))
    data.frame(
      lower = exact[1], upper = exact[2], length = 100 * diff(exact) / exact[1],
      drawn.lower = drawn[1], drawn.upper = drawn[2]
    )
  })
  printed <- data.frame(
    lower = c(4.076, 3.997, 3.681, 3.366, 4.753, 4.547, 3.732, 2.902), upper = rep(c(4.139, 4.919), each = 4),
    length = c(1.547, 3.550, 12.420, 22.951, 3.476, 8.173, 32.114, 69.516)
  )
  printed$lower_by_length <- printed$upper / (1 + printed$length / 100)
  show(cbind(table, printed = printed))
})

part("table2", {
  shares <- c(0.05, 0.1, 0.3, 0.5)
  table <- over(n = c(500, 1000), stratified = c(FALSE, TRUE), spec = c("A", "B"), function(n, stratified, spec) {
    by_arm <- stratum_effects(spec, stratified) %*% if (stratified) c(0.8, 0.2) else 1
    populations <- if (!stratified) {
      shares
    } else {
      lapply(shares, function(p) {
        data.frame(d = 0:1, w = rep(0:1, each = 2), share = c(outer(c(1 - p, p), c(0.8, 0.2))))
      })
    }
    strata <- if (stratified) ~w
    result <- study(design(n, spec = spec, stratified = stratified), function(data) {
      list(
        ATE = effect_sampled(y ~ d | v1 + v2, data, populations, strata),
        ATT = effect_sampled(y ~ d | v1 + v2, data, populations[1], strata, "ATT")
      )
    }, c(cbind(1 - shares, shares) %*% by_arm, by_arm[2]), 1000)
    data.frame(samples = result$samples[1], t(stats::setNames(1 - result$coverage, c(paste0("p", shares), "ATT"))))
  })
  show(cbind(table,
    printed.p0.05 = c(535, 555, 520, 525, 715, 622, 765, 630) / 1e4,
    printed.p0.5 = c(514, 540, 554, 522, 775, 714, 821, 753) / 1e4,
    printed.ATT = c(508, 509, 550, 540, 618, 615, 636, 600) / 1e4
  ))
})

part("table3", {
  tolerance <- c(0.1, 0.15, 0.2)
  table <- over(n = c(500, 1000), benchmark = c(0.1, 0.3), spec = c("A", "II"), function(n, benchmark, spec) {
    by_arm <- stratum_effects(spec, FALSE)
    effect <- function(p) drop(cbind(1 - p, p) %*% by_arm)
    # The three "estimates" of a tolerance are the set's ends and whether it errs.
    result <- study(design(n, spec = spec), function(data) {
      fit <- effect_sampled(y ~ d | v1 + v2, data, benchmark)
      sets <- as.data.frame(external_validity(fit, tolerance = tolerance, draws = 200))
      sets <- sets[sets$valid, ]
      wrong <- abs(effect(sets$share) / effect(benchmark) - 1) > sets$tolerance
      by_tolerance <- function(values, fun) tapply(values, sets$tolerance, fun)
      data.frame(
        term = as.character(1:9),
        estimate = c(by_tolerance(sets$share, min), by_tolerance(sets$share, max), by_tolerance(wrong, any))
      )
    }, 0)
    data.frame(tolerance, matrix(result$bias, 3, dimnames = list(NULL, c("lower", "upper", "fwer"))))
  })
  show(cbind(table,
    printed.upper = c(
      0.1, 0.1, 0.153, 0.1, 0.168, 0.386, 0.3, 0.303, 0.459, 0.3, 0.444, 0.597,
      0.133, 0.61, 0.909, 0.366, 0.683, 0.95, 0.496, 0.869, 0.986, 0.617, 0.91, 0.99
    ),
    printed.fwer = c(0, 0, 1, 0, 0, 0, 0, 1, 8, 0, 0, 2, 2, 53, 0, 0, 37, 0, 17, 0, 0, 4, 0, 0) / 1000
  ))
})

part("figure1", {
  cat("The least tolerance at which the set has more than the benchmark, and at which it has every share\n")
  jtpa <- local_study("jtpa", c("jtpa.raw", "jtpa.tab", "jtpa-women.csv"))
  fit <- effect_sampled(earnings ~ trained | hsged + minority + under30, jtpa, 0.05)
  table <- over(benchmark = c(0.05, 0.3), function(benchmark) {
    sets <- as.data.frame(external_validity(fit, benchmark, 10:35 / 1000, seed = 1))
    first <- function(enough) min(as.numeric(names(which(tapply(sets$valid, sets$tolerance, enough)))), Inf)
    data.frame(grows = first(function(valid) sum(valid) > 1), full = first(all))
  })
  show(cbind(table, printed.grows = c(0.02, 0.015), printed.full = c(0.029, 0.021)))
})

part("smooth", {
  cat("The default with several continuous covariates, n = 600, an effect of 1\n")
  table <- over(covariates = 2:4, function(covariates) {
    study(function() {
      d <- rep(0:1, 300)
      x <- matrix(stats::rnorm(600 * covariates), 600) + d / 3
      data.frame(y = d + x[, 1] + x[, 2]^2 / 2 + stats::rnorm(600), d, x = x)
    }, function(data) effect_sampled(y ~ d | ., data, 0.3), 1)
  })
  show(table, c("covariates", "samples", "bias", "rmse", "std_error", "coverage"))
})
