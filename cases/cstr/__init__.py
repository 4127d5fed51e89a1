"""The reactor study of Kalagnanam and Diwekar (1997, Technometrics 39(3))."""
