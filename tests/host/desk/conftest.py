from support.desk import desk as desk
