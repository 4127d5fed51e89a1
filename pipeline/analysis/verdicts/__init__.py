"""The claims of Dige (2016) and of Kalagnanam and Diwekar (1997), tested on cubes."""
