"""The list of questions. The layers above know them only through this."""

from voiplan._base.question import Question
from voiplan._corrosion.question import WhereAndWhen
from voiplan._degradation.question import When
from voiplan._ensemble.question import Whether
from voiplan._field.question import Where
from voiplan._lifecycle.question import WhichAndWhen
from voiplan._system.question import Which

QUESTIONS: dict[str, Question] = {
    question.name: question
    for question in (Where(), Which(), When(), Whether(), WhereAndWhen(), WhichAndWhen())
}
