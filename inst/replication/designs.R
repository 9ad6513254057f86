# Designs for the effect estimators. Each gives a data frame with the outcome `y`, the
# treatment `t` and covariates, and has the true ATE in its attribute "truth".

plain_designs <- list(
  one_normal = function(n = 600) {
    x <- stats::rnorm(n)
    m <- stats::rbinom(n, 1, 0.5)
    observe(data.frame(x, m), -0.5 + 0.6 * x + 0.4 * m, x + m)
  },
  four_skewed = function(n = 1000) {
    x <- data.frame(a = stats::rlnorm(n, 0, 0.7), b = stats::rnorm(n), c = stats::rpois(n, 3))
    x$m <- stats::rbinom(n, 1, 0.3)
    observe(x, -1 + 0.6 * log(x$a) + 0.5 * x$b + 0.15 * (x$c - 3) + 0.5 * x$m, log(x$a) + x$b + 0.3 * x$c + x$m)
  },
  eight_linear = function(n = 1000) {
    x <- normals(n, 8)
    observe(x, 0.3 * rowSums(x), 0.5 * rowSums(x))
  },
  # Kang and Schafer (2007), with an effect added.
  kang_schafer = function(n = 1000) {
    z <- as.matrix(normals(n, 4))
    x <- data.frame(
      x1 = exp(z[, 1] / 2), x2 = z[, 2] / (1 + exp(z[, 1])) + 10, x3 = (z[, 1] * z[, 3] / 25 + 0.6)^3,
      x4 = (z[, 2] + z[, 4] + 20)^2
    )
    observe(x, drop(z %*% c(-1, 0.5, -0.25, -0.1)), 210 + drop(z %*% c(27.4, 13.7, 13.7, 13.7)))
  }
)

applied_designs <- list(
  # Twenty covariates as a survey has them, with heavy-tailed errors and an effect that varies.
  survey = function(n = 1500) {
    x <- survey_covariates(n)
    young <- x$age < 30
    observe(x,
      -0.8 + 0.5 * log(x$income / 3e4) - 0.5 * young + 0.4 * (x$visits > 0) + (x$region == "b") / 2 + x$rare,
      log(x$income) + ((x$age - 45) / 20)^2 + sqrt(x$visits) / 2 + x$female * x$n1 + x$rare + as.integer(x$grade) / 4,
      effect = 0.5 + x$female, noise = stats::rt(n, 4) * (0.6 + 0.4 * young)
    )
  },
  small_survey = function(n = 300) applied_designs$survey(n),
  interactions = function(n = 1000) {
    x <- normals(n, 6)
    observe(x, 0.6 * tanh(x$X1 * x$X2) + 0.8 * (x$X3 > 0 & x$X4 > 0) - 0.4, x$X1 * x$X2 + 2 * (x$X3 > 0) * (x$X4 > 0))
  },
  # An interaction that no product of a few curves can follow.
  ripples = function(n = 2000) {
    x <- normals(n, 10)
    observe(x, 0.8 * sin(3 * x$X1 + 3 * x$X2) + 0.4 * x$X3, sin(3 * x$X1 + 3 * x$X2) + x$X3)
  },
  fifty_weak = function(n = 1000) {
    x <- normals(n, 50)
    observe(x, 0.1 * rowSums(x), 0.15 * rowSums(x))
  },
  more_columns_than_rows = function(n = 300) {
    x <- normals(n, 400)
    observe(x, 0.4 * (x$X1 + x$X2), x$X1 + x$X2 + x$X3)
  },
  many_sites = function(n = 3000) {
    site <- factor(sample(200, n, TRUE, 1 / (10 + 1:200)))
    level <- stats::rnorm(200)[site]
    x <- data.frame(site, normals(n, 3))
    observe(x, 0.5 * level + 0.4 * x$X1, level + x$X1 + x$X2)
  },
  few_treated = function(n = 2000) {
    x <- normals(n, 5)
    observe(x, -3 + 0.5 * x$X1 + 0.3 * x$X2, x$X1 + exp(x$X2 / 2))
  },
  poor_overlap = function(n = 1000) {
    x <- normals(n, 4)
    observe(x, 1.5 * (x$X1 + x$X2), x$X1 + x$X2 + x$X1^2 / 2)
  },
  # The outcome is an event. The risk is 3% to 20%, and treatment adds 5 points.
  events = function(n = 2000) {
    x <- survey_covariates(n)
    t <- stats::rbinom(n, 1, stats::plogis(-0.5 + (x$age - 45) / 30 + 0.5 * x$n1))
    risk <- 0.03 + 0.17 * stats::plogis((x$age - 55) / 8 + x$n1 + x$rare)
    structure(data.frame(x, t, y = stats::rbinom(n, 1, risk + 0.05 * t)), truth = c(ATE = 0.05))
  },
  # A quarter of the incomes are unknown, to those who choose the treatment too.
  missing_values = function(n = 1000) {
    x <- survey_covariates(n)[c("age", "income", "female", "region", "n1")]
    unknown <- stats::runif(n) < stats::plogis(log(x$income / 3e4) - 1.2)
    data <- observe(x, ifelse(unknown, 0.6, 0.6 * log(x$income / 3e4)) - 0.4, log(x$income) + x$n1)
    data$income[unknown] <- NA
    data$region[sample(n, n / 10)] <- NA
    data
  }
)

normals <- function(n, count) data.frame(matrix(stats::rnorm(n * count), n))

survey_covariates <- function(n) {
  common <- stats::rnorm(n)
  data.frame(
    age = round(stats::runif(n, 18, 80)), income = signif(3e4 * exp(0.5 * common + stats::rnorm(n, 0, 0.7)), 2),
    visits = stats::rnbinom(n, 0.5, mu = 2), female = stats::rbinom(n, 1, 0.5), rare = stats::rbinom(n, 1, 0.02),
    region = factor(sample(letters[1:8], n, TRUE, 2^-(1:8))), grade = ordered(findInterval(common, -1:1)),
    stats::setNames(normals(n, 7) + common / 2, paste0("n", 1:7)), b = matrix(stats::rbinom(n * 6, 1, 0.15), n)
  )
}

# Draws the treatment from its `logit`, and the outcome around its `mean` under control.
observe <- function(x, logit, mean, effect = 1, noise = stats::rnorm(nrow(x))) {
  t <- stats::rbinom(nrow(x), 1, stats::plogis(logit))
  structure(data.frame(x, t, y = mean + effect * t + noise), truth = c(ATE = 1), effects = effect)
}

# A design's ATE, ATT and ATC. Where the effect varies, the last two come from a million rows.
true_effects <- function(design) {
  set.seed(1)
  data <- design()
  truth <- attr(data, "truth")
  if (length(attr(data, "effects")) > 1) {
    data <- design(1e6)
    truth <- c(truth, rev(tapply(attr(data, "effects"), data$t, mean)))
  }
  rep_len(unname(truth), 3)
}

# A hundred clusters of 5 to 15 rows, with a treatment `d` and, for policies, `s`.
# Each variable has half its variance from the cluster, and so has the effect,
# whose mean is 1. With `whole`, clusters are treated as a whole.
clustered <- function(whole) {
  id <- rep(1:100, sample(5:15, 100, replace = TRUE))
  shared <- function() stats::rnorm(100)[id]
  mixed <- function() (shared() + stats::rnorm(length(id))) / sqrt(2)
  common <- shared()
  x <- (common + stats::rnorm(length(id))) / sqrt(2)
  z <- mixed()
  resistance <- if (whole) shared() else mixed()
  d <- resistance < 0.4 * (if (whole) common else x)
  s <- resistance < 0.4 * x + z
  y <- x + mixed()
  effect <- 1 + mixed() / 2
  data.frame(id, x = if (whole) common else x, z, d, s, y = y + d * effect, selected = y + resistance / 2 + s * effect)
}
