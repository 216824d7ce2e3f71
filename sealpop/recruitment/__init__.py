"""Age at first breeding from capture histories: the model of Worthington et al. (2021)."""
