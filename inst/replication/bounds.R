# Bounds on data like those of real studies: rare events, three genotypes, thin categories and capped incomes.
# Bootstraps have 199 draws. `set` is the coverage of both bounds by the default interval, and `lower` and `upper`
# that of each bound by Imbens and Manski's, whose `length` is relative to the default's.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
source(file.path(dirname(script), "tools.R"))

coverages <- function(fit, truth, ...) {
  whole <- c(confint(fit, ...))
  own <- c(confint(fit, method = "imbens_manski", ...))
  holds <- function(ends) ends[1] <= truth + 1e-9 & truth - 1e-9 <= ends[2]
  c(set = all(holds(whole)), lower = holds(own)[1], upper = holds(own)[2], length = diff(own) / diff(whole))
}

# `takes` is the share treated at each value of the instrument, and `risks` those without and with treatment.
trial <- function(size, takes, risks) {
  cells <- expand.grid(y = 0:1, d = 0:1, z = seq_along(takes))
  shares <- stats::dbinom(cells$d, 1, takes[cells$z]) * stats::dbinom(cells$y, 1, risks[1 + cells$d])
  cells$n <- round(1e9 * shares)
  truth <- c(bounds(effect_bounds(y ~ d | z, cells, "n", inference = "none")))
  averages(1000, function() {
    cells$n <- c(mapply(stats::rmultinom, 1, size, split(shares, cells$z)))
    coverages(effect_bounds(y ~ d | z, cells, "n", draws = 199), truth)
  })
}

part("trials", named_rows(list(
  rare = trial(50, 0:1, c(0.01, 0.03)), rare_partial = trial(50, c(0, 0.8), c(0.01, 0.03)),
  rare_large = trial(1000, c(0.1, 0.8), c(0.01, 0.03)), common = trial(100, c(0.1, 0.8), c(0.4, 0.6)),
  complete = trial(100, 0:1, c(0.3, 0.5)), weak = trial(500, c(0.4, 0.45), c(0.3, 0.5)),
  genotypes = trial(c(980, 840, 180), c(0.2, 0.25, 0.3), c(0.05, 0.1)),
  doses = trial(100, c(0.05, 0.5, 0.95), c(0.3, 0.5))
)))

incomes <- function(n, edges) {
  data <- data.frame(school = sample(8:18, n, TRUE), age = stats::rnorm(n), female = stats::rbinom(n, 1, 0.4))
  y <- 2.2 + 0.1 * data$school + 0.1 * data$age - 0.2 * data$female + stats::rnorm(n, 0, 0.3 + 0.02 * data$school)
  data$y <- if (is.null(edges)) cbind(y, y) else bracket_bounds(pmin(pmax(y, 0), 8), c(0, edges, 8))
  data
}
brackets <- list(wide = log(c(10, 20, 35, 50, 75, 100)), narrow = seq(0.05, 7.95, 0.05), exact = NULL)
income_fit <- function(data, ...) interval_lm(y ~ school + age + female, data, ...)
income_truth <- function(edges) {
  set.seed(1)
  income_fit(incomes(2e6, brackets[[edges]]), inference = "none")
}

part("incomes", show(over(edges = names(brackets), function(edges) {
  truth <- income_truth(edges)
  at <- data.frame(school = 16, age = 1, female = 0)
  over(n = c(200, 2000), target = c("slope", "prediction"), function(n, target) {
    ends <- if (target == "slope") bounds(truth)[2, ] else bounds(truth, at)
    averages(1000, function() {
      fit <- income_fit(incomes(n, brackets[[edges]]), draws = 199)
      if (target == "slope") coverages(fit, unname(ends), 2) else coverages(fit, c(ends), newdata = at)
    })
  })
})))

part("sieve", show(over(edges = names(brackets), function(edges) {
  truth <- income_truth(edges)
  size <- function(fit, null, ...) set_test(fit, null, "sieve", ...)$p.value <= 0.05
  # Their support is computed once.
  fixed <- function(terms, directions) {
    set_support(support(set_mean(truth), directions %*% diag(4)[terms, ]), directions)
  }
  plane <- set_region(income_fit(incomes(2000, brackets[[edges]])), transform = 1:2, directions = 5)$directions
  nulls <- list(plane = fixed(1:2, plane), slope = bounds(truth)[2, ])
  over(n = c(200, 2000), function(n) {
    averages(1000, function() {
      fit <- income_fit(incomes(n, brackets[[edges]]), inference = "none")
      c(
        slope = size(fit, nulls$slope, transform = 2),
        plane = size(fit, nulls$plane, transform = 1:2, directions = plane)
      )
    })
  })
})))

part("wages", {
  cps <- local_study("cps", c("cps09mar.txt", "cps09mar.dta", "cps-2009-men.csv"))
  cps$wage <- log(bracket_bounds(cps$earnings / 1000, c(1, 20, 40, 60, 100, Inf), cap = 1000))
  fit <- function(rows) interval_lm(wage ~ education, cps[rows, ], inference = "none")
  truth <- set_mean(fit(TRUE))
  show(over(n = c(200, 1000), directions = c(5, 20), function(n, directions) {
    averages(500, function() {
      c(size = set_test(fit(sample(nrow(cps), n, TRUE)), truth, "sieve", directions = directions)$p.value <= 0.05)
    })
  }))
})

part("thin", show(over(rows = c(1, 2, 5, 10, 20, 40), spread = 1:2, function(rows, spread) {
  averages(1000, function() {
    data <- data.frame(x = stats::rnorm(200), g = rep(1:0, c(rows, 200 - rows)))
    data$y <- data$x + stats::rnorm(200, 0, spread^data$g)
    ends <- confint(interval_lm(cbind(y, y) ~ x + g, data, draws = 199))
    c(category = prod(ends[3, ]) <= 0, slope = prod(ends[2, ] - 1) <= 0)
  })
})))

part("conditional", show(over(edges = names(brackets), function(edges) {
  fit <- function(n, ...) interval_lm(y ~ school + female, incomes(n, brackets[[edges]]), ...)
  set.seed(1)
  truth <- bounds(fit(2e6, conditional = ~ school + female))[2, ]
  over(n = c(500, 5000), function(n) {
    averages(500, function() {
      ends <- tryCatch(
        confint(fit(n, conditional = ~ school + female))[2, ], semicausal_identification = function(e) 1:0
      )
      c(set = unname(ends[1] <= truth[1] && truth[2] <= ends[2]), rejected = unname(ends[1] > ends[2]))
    })
  })
})))

# Bracketed incomes of people in areas. `urban` belongs to the area, and the sample may favour low incomes.
part("surveys", {
  people <- function(areas, size) {
    area <- rep(seq_len(areas), 1 + stats::rpois(areas, size * stats::rgamma(areas, 3, 3)))
    data <- data.frame(area, urban = stats::rbinom(areas, 1, 0.5)[area], school = sample(8:18, length(area), TRUE))
    income <- exp(
      2 + 0.08 * data$school + 0.2 * data$urban + 0.25 * stats::rnorm(areas)[area] + 0.5 * stats::rnorm(area)
    )
    data$w <- 1 + 2 * (income > 25)
    data$y <- log(bracket_bounds(pmin(pmax(income, 2), 200), c(2, 10, 15, 20, 25, 30, 40, 60, 100, 200)))
    data
  }
  sampled <- function(data) data[stats::runif(nrow(data)) < 1 / data$w, ]
  fit <- function(data, ...) interval_lm(y ~ school + urban, data, ...)
  set.seed(1)
  truth <- bounds(fit(people(2e5, 10), inference = "none"))
  calls <- alist(
    weights = fit(sampled(people(1500, 0)), weights = ~w, draws = 199),
    clusters = fit(people(100, 10), cluster = ~area, draws = 199),
    few_clusters = fit(people(16, 40), cluster = ~area, draws = 199),
    both = fit(sampled(people(100, 20)), cluster = ~area, weights = ~w, draws = 199),
    survey = fit(survey::svydesign(~area, strata = ~urban, weights = ~w, data = sampled(people(60, 20))), draws = 199),
    ignored = fit(sampled(people(100, 20)), draws = 199)
  )
  named_rows(lapply(calls, function(call) {
    averages(500, function() {
      own <- eval(call)
      list(school = coverages(own, unname(truth[2, ]), 2), urban = coverages(own, unname(truth[3, ]), 3))
    })
  }))
})
