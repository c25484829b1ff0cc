STUDIES: tuple = ()
