# Installs semicausal from this source tree and analyses the RHC study:
#   Rscript inst/scripts/demo.R

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
root <- normalizePath(file.path(dirname(gsub("~+~", " ", script, fixed = TRUE)), "..", ".."))
source(file.path(root, "inst", "scripts", "setup.R"))

install_missing(declared_packages(root, c("Imports", "LinkingTo")))
require_step("Compiling semicausal, which takes a minute or two", "INSTALL", "--preclean", "--clean", shQuote(root))

library(semicausal)
rhc <- study_data("rhc")
model <- death ~ rhc | sex + race + income + primary + secondary + insurance + age

cat("\nDoes right heart catheterisation change the risk of death?\n\n")
print(effect_aipw(model, rhc, seed = 1))
cat("\nThe same question by kernels, beginning with the bandwidths of the propensity score:\n\n")
fit <- effect_kernel(model, rhc)
bandwidth <- kernel_bw(rhc ~ . - death, rhc)
print(summary(bandwidth))
cat("\nThe estimator of Li, Racine and Wooldridge (2009):\n\n")
print(update(fit, estimator = "ipw", bandwidth = bandwidth, inference = "bootstrap", seed = 1))
cat("\nThe kernel default, which does not depend on how the outcome is coded:\n\n")
print(fit)
